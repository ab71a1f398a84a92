// Decides which threads a fit gets, and starts them.

import { messageOf } from "../errors.js";
import { compile, type KernelModule } from "./modules.js";
import { countCores } from "./node-threads.js";
import { RemoteWorker } from "./remote.js";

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

/** @internal */
export interface Crew {
  workers: RemoteWorker[];
  /** Present when the workers can share a memory. */
  sharedModule?: WebAssembly.Module;
  report: DeviceReport;
}

/** Starting a worker takes as long as this much work does. */
const WORK_PER_WORKER = 4e8;
const MOST_DEFAULT_WORKERS = 8;
const START_MILLISECONDS = 15000;

function inline(reason: string): Crew {
  return { workers: [], report: { device: "inline", workers: 0, reason } };
}

function canShareMemory(): boolean {
  return typeof SharedArrayBuffer === "function" && globalThis.crossOriginIsolated !== false;
}

/** Opens a one-page memory on each worker: the surest test of what this runtime allows. */
async function probe(
  workers: RemoteWorker[],
  module: WebAssembly.Module,
  memory: WebAssembly.Memory | 1,
): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error("a worker did not answer")), START_MILLISECONDS);
  });
  const opened = workers.map((worker) => worker.call((service) => service.open(module, memory)));
  await Promise.race([Promise.all(opened), late]).finally(() => clearTimeout(timer));
}

async function shareMemory(
  workers: RemoteWorker[],
  kernels: KernelModule,
): Promise<WebAssembly.Module | undefined> {
  try {
    const module = await compile(kernels, true);
    await probe(workers, module, new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true }));
    return module;
  } catch {
    return undefined;
  }
}

/**
 * Adds each worker to `workers` as it starts, so that the caller can always stop them.
 * @internal
 */
export async function startCrew(
  kernels: KernelModule,
  demand: Demand,
  workers: RemoteWorker[],
): Promise<Crew> {
  const module = await compile(kernels);
  const worthwhile = Math.floor(demand.work / WORK_PER_WORKER);
  const wanted = demand.workers ?? Math.min(worthwhile, countCores(), MOST_DEFAULT_WORKERS);
  if (demand.workers === 0) return inline("the option workers is 0");
  if (wanted === 0) return inline("the job is too small to gain from a worker");
  try {
    const count = canShareMemory() ? wanted : Math.min(wanted, demand.jobs);
    while (workers.length < count) workers.push(new RemoteWorker());
    await probe(workers, module, 1);
  } catch (error) {
    for (const worker of workers) worker.stop(error);
    return inline(`workers are unavailable (${messageOf(error)})`);
  }
  const shares = workers.length > 1 && canShareMemory();
  const sharedModule = shares ? await shareMemory(workers, kernels) : undefined;
  let reason = "workers and shared memory are available";
  if (wanted === 1) reason = "one worker needs no shared memory";
  else if (!sharedModule)
    reason = "shared memory is unavailable, as on a page that is not cross-origin isolated";
  const device = sharedModule ? "pool" : "worker";
  return { workers, sharedModule, report: { device, workers: workers.length, reason } };
}
