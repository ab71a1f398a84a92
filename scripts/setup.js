// Makes a fresh clone ready: installs what the lock file names, if that has not been done, and builds.

import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const root = new URL("..", import.meta.url);
const read = (path) => JSON.parse(readFileSync(new URL(path, root), "utf8"));

function isInstalled() {
  const { packages } = read("package-lock.json");
  const { dependencies, devDependencies } = packages[""];
  return Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const folder = `node_modules/${name}`;
    const manifest = `${folder}/package.json`;
    return (
      existsSync(new URL(manifest, root)) && read(manifest).version === packages[folder].version
    );
  });
}

if (!isInstalled()) {
  console.error("Installing dependencies");
  // Standard output is kept for results.
  const options = { cwd: fileURLToPath(root), stdio: ["ignore", 2, 2] };
  execSync("npm ci --include=dev --no-audit --no-fund", options);
}
await import("./build.js");
