// Real workers, handed to the library through `configure` so that a test can interfere with them.

import { Worker } from "node:worker_threads";
import { onTestFinished } from "vitest";
import { PoissonFactorization, configure } from "../../src/index.ts";
import { events } from "../runtimes/app/events.js";

export const WORKER_FILE = new URL("../../src/generated/worker.js", import.meta.url);

const SMALL = events({ users: 60, items: 40, perUser: 8 });

export function smallFit(options) {
  return PoissonFactorization.fit(SMALL, { factors: 4, iterations: 2, ...options });
}

export function configureForTest(options) {
  configure(options);
  onTestFinished(() => configure({ module: null, worker: null }));
}

/** `disguise(worker, index)` may return a stand-in. `exits` has a promise for each worker. */
export function trackWorkers(disguise = (worker) => worker) {
  const workers = [];
  const exits = [];
  configureForTest({
    worker() {
      const worker = new Worker(WORKER_FILE, { execArgv: [] });
      exits.push(new Promise((resolve) => worker.once("exit", resolve)));
      return disguise(worker, workers.push(worker) - 1);
    },
  });
  return { workers, exits };
}

/** Passes each message to the worker through `intercept(message, send)`. */
export function intercepted(worker, intercept) {
  const post = worker.postMessage.bind(worker);
  worker.postMessage = (message, transfer) => intercept(message, () => post(message, transfer));
  return worker;
}

/** Gives a Node worker the face of a browser's, which says nothing when it ends. */
export function asWebWorker(worker) {
  const face = new EventTarget();
  worker.on("message", (data) => face.dispatchEvent(new MessageEvent("message", { data })));
  face.postMessage = (...args) => worker.postMessage(...args);
  face.terminate = () => worker.terminate();
  return face;
}
