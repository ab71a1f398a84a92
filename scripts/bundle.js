// Bundles the worker and the library with vite.

import { chmodSync, copyFileSync, mkdirSync, readFileSync } from "node:fs";
import { readdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build } from "vite";
import { sharedFlagOffset } from "./kernel-bindings.js";

const COMMON = { configFile: false, logLevel: "warn", publicDir: false };
const SHARED_WITH_MAXIMUM = 3;

/** Writes the worker as one classic script, and as a string for the library to embed. */
export async function bundleWorker(root) {
  const lib = { entry: "src/engine/worker.ts", formats: ["iife"], name: "countfoldWorker" };
  const [{ output }] = await build({
    ...COMMON,
    root,
    build: { lib, write: false, target: "es2022" },
  });
  const { code } = output[0];
  writeFileSync(join(root, "src/generated/worker.js"), code);
  writeFileSync(
    join(root, "src/generated/worker-source.ts"),
    `// Generated from src/engine/worker.ts.\nexport const WORKER_SOURCE: string = ${JSON.stringify(code)};\n`,
  );
}

/** Each export with types is an entry: dist/types/x/index.d.ts comes from src/x/index.ts. */
function entriesOf({ exports }) {
  const entries = Object.values(exports)
    .filter((target) => target.types)
    .map((target) => [
      basename(target.default, ".js"),
      target.types.replace("./dist/types/", "src/").replace(/\.d\.ts$/, ".ts"),
    ]);
  return Object.fromEntries(entries);
}

/** The files that `configure` can use in place of the embedded copies. */
function copyLooseFiles(root) {
  const generated = join(root, "src/generated");
  copyFileSync(join(generated, "worker.js"), join(root, "dist/worker.js"));
  mkdirSync(join(root, "dist/wasm"));
  for (const file of readdirSync(generated).filter((name) => name.endsWith(".wasm"))) {
    const binary = readFileSync(join(generated, file));
    writeFileSync(join(root, "dist/wasm", file), binary);
    binary[sharedFlagOffset(binary)] = SHARED_WITH_MAXIMUM;
    writeFileSync(join(root, "dist/wasm", file.replace(".wasm", ".shared.wasm")), binary);
  }
}

/** `dependencies` stay imports. The few small libraries that the core uses are bundled. */
export async function bundleLibrary(root) {
  const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const imported = Object.keys(manifest.dependencies);
  const external = (id) =>
    id.startsWith("node:") || imported.some((name) => id === name || id.startsWith(`${name}/`));
  await build({
    ...COMMON,
    root,
    build: {
      lib: { entry: { ...entriesOf(manifest), cli: "src/cli/bin.ts" }, formats: ["es"] },
      target: "es2022",
      minify: false,
      license: { fileName: "THIRD-PARTY-LICENSES.md" },
      rolldownOptions: { external, output: { chunkFileNames: "chunks/[name].js" } },
    },
  });
  chmodSync(join(root, "dist/cli.js"), 0o755);
  copyLooseFiles(root);
}
