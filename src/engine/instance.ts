import { instantiateSync } from "@assemblyscript/loader";
import { runAtOnce } from "../pacing.js";
import { runInTurn, type Kernels, type Launch } from "./launch.js";
import { view, type NumberArray, type Pointer } from "./memory-plan.js";

/** A kernel module joined to a memory, on the thread that made it. */
export class Instance<Functions = unknown> {
  readonly exports: Functions & Kernels;
  readonly #memory: WebAssembly.Memory;

  constructor(module: WebAssembly.Module, memory: WebAssembly.Memory) {
    this.#memory = memory;
    const { instance } = instantiateSync(module, { env: { memory } });
    this.exports = instance.exports as Functions & Kernels;
  }

  /** A window on the memory. Copy from it before handing numbers to a user. */
  view<Type extends NumberArray>(pointer: Pointer<Type>): Type {
    return view(this.#memory, pointer);
  }

  run(...launches: readonly Launch[]): void {
    runAtOnce(runInTurn(this.exports, launches));
  }
}
