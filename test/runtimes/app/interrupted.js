// Prints how interrupted fits end, and must then exit by itself.

import * as countfold from "countfold";
import threads from "node:worker_threads";
import { abortFit, killWorker } from "./interrupt.js";

const file = new URL(import.meta.resolve("countfold/worker.js"));
const start = () => new (globalThis.Worker ?? threads.Worker)(file, { type: "module" });

const aborted = [await abortFit(countfold, 0), await abortFit(countfold, 2)];
const killed = [await killWorker(countfold, 1, start), await killWorker(countfold, 2, start)];
console.log(JSON.stringify({ aborted, killed }));
