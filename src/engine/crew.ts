// Decides which threads a fit gets, and starts them.

import { messageOf } from "../errors.js";
import { compile, type KernelModule } from "./modules.js";
import { countCores } from "./node-threads.js";
import { RemoteWorker, type OnDeath } from "./remote.js";

/** Where a fit ran, and why there. */
export interface DeviceReport {
  device: "pool" | "worker" | "inline";
  workers: number;
  reason: string;
}

/** What a fit asks for. */
export interface Demand {
  workers: number | undefined;
  /** A rough count of the fit's multiplications. */
  work: number;
  /** The most jobs that it can run side by side, each in a memory of its own. */
  jobs: number;
}

/** About 150 ms of work. A worker takes a third of that to start and to warm up. */
const WORK_PER_WORKER = 1.5e9;
const MOST_DEFAULT_WORKERS = 8;

function canShareMemory(): boolean {
  return typeof SharedArrayBuffer === "function" && globalThis.crossOriginIsolated !== false;
}

/** The workers of one fit. They live and die together. */
export class Crew {
  workers: readonly RemoteWorker[] = [];
  /** Present when the workers can share a memory. */
  sharedModule: WebAssembly.Module | undefined;
  #reason = "";
  #ended: { reason: unknown } | undefined;

  get report(): DeviceReport {
    const workers = this.workers.length;
    const alone = workers > 0 ? "worker" : "inline";
    return { device: this.sharedModule ? "pool" : alone, workers, reason: this.#reason };
  }

  /** Resolves to the compiled module, once the best device that works here is ready. */
  async start(kernels: KernelModule, demand: Demand): Promise<WebAssembly.Module> {
    const module = await compile(kernels);
    this.#throwIfEnded();
    this.#reason = await this.#assemble(kernels, module, demand);
    this.#throwIfEnded();
    return module;
  }

  /** Ends every worker. Calls under way, and any later ones, reject with `reason`. */
  stop(reason: unknown): void {
    this.#ended ??= { reason };
    for (const worker of this.workers) worker.stop(reason);
  }

  #throwIfEnded(): void {
    if (this.#ended) throw this.#ended.reason;
  }

  /** Resolves to the reason for the device that it arrives at. */
  async #assemble(
    kernels: KernelModule,
    module: WebAssembly.Module,
    { workers, work, jobs }: Demand,
  ): Promise<string> {
    if (workers === 0) return "the option workers is 0";
    const worthwhile = Math.floor(work / WORK_PER_WORKER);
    const wanted = workers ?? Math.min(worthwhile, countCores(), MOST_DEFAULT_WORKERS);
    if (wanted === 0) return "the job is too small to gain from a worker";
    try {
      await this.#hire(canShareMemory() ? wanted : Math.min(wanted, jobs), module);
    } catch (error) {
      this.#keepOnly(0);
      return `workers are unavailable (${messageOf(error)})`;
    }
    if (wanted === 1) return "one worker needs no shared memory";
    if (!canShareMemory()) {
      return "shared memory is unavailable, as on a page that is not cross-origin isolated";
    }
    try {
      await this.#shareMemory(await compile(kernels, true));
      return "workers and shared memory are available";
    } catch (error) {
      this.#keepOnly(jobs);
      return `shared memory is unavailable (${messageOf(error)})`;
    }
  }

  /** Opening a one-page memory on each worker is the surest test of what this runtime allows. */
  async #hire(count: number, module: WebAssembly.Module): Promise<void> {
    const onDeath: OnDeath = (error, ran) => {
      if (ran) this.stop(error);
    };
    while (this.workers.length < count) this.workers = [...this.workers, new RemoteWorker(onDeath)];
    await Promise.all(
      this.workers.map(async (worker) => {
        await worker.call((service) => service.open(module, 1));
        await worker.watch();
      }),
    );
  }

  async #shareMemory(module: WebAssembly.Module): Promise<void> {
    const memory = new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true });
    const opened = this.workers.map((worker) =>
      worker.call((service) => service.open(module, memory)),
    );
    // A late refusal from one worker must not be taken for its answer to the next call.
    await Promise.allSettled(opened);
    await Promise.all(opened);
    this.sharedModule = module;
  }

  #keepOnly(count: number): void {
    for (const worker of this.workers.slice(count)) worker.stop(new Error("It is not needed."));
    this.workers = this.workers.slice(0, count);
  }
}
