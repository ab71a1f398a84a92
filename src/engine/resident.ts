import { Instance } from "./instance.js";
import type { MemoryPlan } from "./memory-plan.js";
import { createMemory } from "./memory.js";

/** Browsers allow a page about a hundred WebAssembly memories, and a page may hold more models. */
const MOST_RESIDENTS = 16;

let residents: WeakRef<{ evict(): void }>[] = [];

/**
 * Arrays kept in a memory on this thread, for queries. They are loaded on first use, and again if
 * newer residents have pushed them out. The garbage collector frees the memory with its owner.
 */
export class Resident<Functions> {
  readonly #module: WebAssembly.Module;
  readonly #plan: MemoryPlan;
  readonly #load: (instance: Instance<Functions>) => void;
  #instance: Instance<Functions> | undefined;

  constructor(
    module: WebAssembly.Module,
    plan: MemoryPlan,
    load: (instance: Instance<Functions>) => void,
  ) {
    this.#module = module;
    this.#plan = plan;
    this.#load = load;
  }

  get instance(): Instance<Functions> {
    if (this.#instance) return this.#instance;
    residents = residents.filter((resident) => resident.deref());
    if (residents.length >= MOST_RESIDENTS) residents.shift()?.deref()?.evict();
    const instance = new Instance<Functions>(this.#module, createMemory(this.#plan));
    this.#load(instance);
    residents.push(new WeakRef(this));
    return (this.#instance = instance);
  }

  evict(): void {
    this.#instance = undefined;
  }
}
