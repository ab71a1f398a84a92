import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

function isInstalled(folder) {
  const read = (path) => JSON.parse(readFileSync(join(folder, path), "utf8"));
  const { packages } = read("package-lock.json");
  const { dependencies, devDependencies } = packages[""];
  return Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const place = `node_modules/${name}`;
    const manifest = `${place}/package.json`;
    return existsSync(join(folder, manifest)) && read(manifest).version === packages[place].version;
  });
}

/** Installs what a folder's lock file names, unless that has been done. */
export function install(folder) {
  if (isInstalled(folder)) return;
  console.error("Installing dependencies");
  // Standard output is kept for results.
  execSync("npm ci --include=dev --no-audit --no-fund", { cwd: folder, stdio: ["ignore", 2, 2] });
}
