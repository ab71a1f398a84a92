import { FUNCTION, checkOptions, either, isObject } from "../options.js";

/** A compiled module, its bytes, or a response that carries them. */
export type ModuleSource = WebAssembly.Module | ArrayBuffer | ArrayBufferView | Response;

/** A web `Worker`, or one from `node:worker_threads`. */
export interface WorkerLike {
  postMessage(message: unknown): void;
  terminate(): unknown;
}

export interface Configuration {
  /**
   * Supplies WebAssembly in place of the embedded copy: a function from the name of a file in
   * `countfold/wasm/` to its content, or the content of one such file. `null` restores the default.
   */
  module?: ModuleSource | ((file: string) => ModuleSource | Promise<ModuleSource>) | null;
  /** Starts a worker that runs `countfold/worker.js`. `null` restores the default. */
  worker?: (() => WorkerLike) | null;
}

let current: Configuration = {};

/** @internal */
export function configuration(): Configuration {
  return current;
}

/** Sets where WebAssembly and workers come from, for pages with a strict content security policy. */
export function configure(options: Configuration): void {
  const none = { expected: "null", accepts: (value: unknown): boolean => value === null };
  const content = { expected: "a WebAssembly.Module or its bytes", accepts: isObject };
  const rules = { module: either(FUNCTION, content, none), worker: either(FUNCTION, none) };
  current = { ...current, ...checkOptions(options, rules) };
}
