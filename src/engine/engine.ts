import { abortError, throwIfAborted } from "../errors.js";
import { Pacer } from "../pacing.js";
import { startCrew, type Crew, type Demand, type DeviceReport } from "./crew.js";
import { inlineDevice, poolDevice, workerDevice, type Device } from "./devices.js";
import { MemoryPlan } from "./memory-plan.js";
import { compile, type KernelModule } from "./modules.js";
import type { RemoteWorker } from "./remote.js";

/** Work that needs one memory. It lays out its arrays in the plan, and returns what to do then. */
export type Job<Result> = (plan: MemoryPlan) => (device: Device) => Promise<Result>;

/** The threads of one fit. */
export class Engine {
  readonly pacer: Pacer;
  readonly module: WebAssembly.Module;
  readonly #crew: Crew;
  #largestMemory = 0;

  constructor(module: WebAssembly.Module, crew: Crew, pacer: Pacer) {
    this.module = module;
    this.#crew = crew;
    this.pacer = pacer;
  }

  get report(): DeviceReport & { memoryBytes: number } {
    return { ...this.#crew.report, memoryBytes: this.#largestMemory };
  }

  /** Runs one job on as many threads as can share its memory. */
  async run<Result>(job: Job<Result>): Promise<Result> {
    const { workers, sharedModule } = this.#crew;
    if (sharedModule) {
      const open = (plan: MemoryPlan): Promise<Device> =>
        poolDevice(sharedModule, plan, workers, this.pacer);
      return this.#start(job, workers.length, open);
    }
    if (workers.length > 0) return this.#runOn(workers[0], job);
    return this.#start(job, 1, (plan) => inlineDevice(this.module, plan, this.pacer));
  }

  /** Runs independent jobs, each on a worker of its own while there are enough to go round. */
  async runAll<Result>(jobs: readonly Job<Result>[]): Promise<Result[]> {
    const { workers, sharedModule } = this.#crew;
    const apart = sharedModule ? jobs.length - (jobs.length % workers.length) : jobs.length;
    const results: Result[] = [];
    let next = 0;
    await Promise.all(
      workers.map(async (worker) => {
        while (next < apart) {
          const index = next++;
          results[index] = await this.#runOn(worker, jobs[index]);
        }
      }),
    );
    for (; next < jobs.length; next++) results[next] = await this.run(jobs[next]);
    return results;
  }

  #runOn<Result>(worker: RemoteWorker, job: Job<Result>): Promise<Result> {
    return this.#start(job, 1, (plan) => workerDevice(this.module, plan, worker));
  }

  async #start<Result>(
    job: Job<Result>,
    threads: number,
    open: (plan: MemoryPlan) => Device | Promise<Device>,
  ): Promise<Result> {
    const plan = new MemoryPlan(threads);
    const body = job(plan);
    this.#largestMemory = Math.max(this.#largestMemory, plan.bytes);
    return body(await open(plan));
  }
}

/** Starts the threads for a fit, and ends them however the fit ends. */
export async function withEngine<Result>(
  kernels: KernelModule,
  demand: Demand & { signal: AbortSignal | undefined },
  fit: (engine: Engine) => Promise<Result>,
): Promise<Result> {
  const { signal } = demand;
  const workers: RemoteWorker[] = [];
  const stop = (): void => {
    const reason = signal?.aborted ? abortError(signal) : new Error("The fit has ended.");
    for (const worker of workers) worker.stop(reason);
  };
  throwIfAborted(signal);
  signal?.addEventListener("abort", stop);
  try {
    const crew = await startCrew(kernels, demand, workers);
    throwIfAborted(signal);
    const result = await fit(new Engine(await compile(kernels), crew, new Pacer(signal)));
    throwIfAborted(signal);
    return result;
  } finally {
    signal?.removeEventListener("abort", stop);
    stop();
  }
}
