// The whole of a worker. It holds no model code: it instantiates, writes, launches and reads.

import { expose, transfer, type Endpoint } from "comlink";
import { Instance } from "./instance.js";
import { runInTurn, type Launch } from "./launch.js";
import { UNREADABLE, holdLock, pulser } from "./liveness.js";
import type { NumberArray, Pointer } from "./memory-plan.js";
import { nodeEndpoint, nodeThreads } from "./node-threads.js";
import { runShare } from "./tickets.js";

const port = typeof postMessage === "function" ? undefined : nodeThreads()?.parentPort;
const endpoint = port ? nodeEndpoint(port) : (globalThis as Endpoint);
const pulse = pulser((message) => endpoint.postMessage(message));

let instance: Instance;

const service = {
  holdLock,

  /** `memory` is a pool's shared memory, or the number of pages for one of this worker's own. */
  open(module: WebAssembly.Module, memory: WebAssembly.Memory | number): void {
    const own = (pages: number): WebAssembly.Memory =>
      new WebAssembly.Memory({ initial: pages, maximum: pages });
    instance = new Instance(module, typeof memory === "number" ? own(memory) : memory);
  },

  write(pointer: Pointer, values: ArrayLike<number>): void {
    instance.view(pointer).set(values);
  },

  run(launches: readonly Launch[]): void {
    const blocks = runInTurn(instance.exports, launches);
    while (!blocks.next().done) pulse();
  },

  runShare(launches: readonly Launch[], counters: Int32Array, thread: number): void {
    runShare(instance.exports, launches, counters, thread, pulse);
  },

  read(pointer: Pointer): NumberArray {
    const values = instance.view(pointer).slice();
    return transfer(values, [values.buffer]);
  },
};

export type WorkerService = typeof service;

expose(service, endpoint);

// A memory or a module that may not cross to this thread is dropped, and its sender is not told.
const refuse = (): void => endpoint.postMessage(UNREADABLE);
if (port) port.on("messageerror", refuse);
else addEventListener("messageerror", refuse);
