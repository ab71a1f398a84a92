// Imports every entry point as a server that renders a page does, and prints what that touched.

import { createHook } from "node:async_hooks";
import { createRequire } from "node:module";

const { exports } = createRequire(import.meta.url)("countfold/package.json");
const entries = Object.keys(exports).filter((path) => exports[path].import);

const touched = [];
const WATCHED = ["WebAssembly", "Worker", "window", "document", "navigator", "indexedDB", "fetch"];
for (const name of WATCHED) {
  const value = globalThis[name];
  Object.defineProperty(globalThis, name, { get: () => (touched.push(name), value) });
}
const STARTED = ["WORKER", "MESSAGEPORT", "Timeout", "Immediate"];
createHook({ init: (_, type) => STARTED.includes(type) && touched.push(type) }).enable();

const before = new Set(Reflect.ownKeys(globalThis));
for (const path of entries) await import(`countfold${path.slice(1)}`);
const added = Reflect.ownKeys(globalThis).filter((name) => !before.has(name));
console.log(JSON.stringify({ entries, touched, added: added.map(String) }));
