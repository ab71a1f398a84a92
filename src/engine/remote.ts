import { wrap, type Endpoint, type Remote } from "comlink";
import { CountfoldError, messageOf } from "../errors.js";
import { WORKER_SOURCE } from "../generated/worker-source.js";
import { configuration, type WorkerLike } from "./configure.js";
import { nodeEndpoint, nodeThreads } from "./node-threads.js";
import type { WorkerService } from "./worker.js";

let blobUrl: string | undefined;

function startWorker(): WorkerLike {
  const factory = configuration().worker;
  if (factory) return factory();
  // Web workers come first: an Electron page can see Node's threads but cannot start them.
  if (typeof Worker === "function") {
    blobUrl ??= URL.createObjectURL(new Blob([WORKER_SOURCE], { type: "text/javascript" }));
    // A file:// page can start only classic workers, and Deno only modules.
    return new Worker(blobUrl, "Deno" in globalThis ? { type: "module" } : {});
  }
  const threads = nodeThreads();
  if (!threads) throw new Error("this runtime has no workers");
  // The parent's flags, such as --input-type or a loader, are not meant for this script.
  return new threads.Worker(WORKER_SOURCE, { eval: true, execArgv: [] });
}

/** Joins a worker of either kind to comlink, and reports each way in which it can die. */
function connect(worker: WorkerLike, died: (cause: unknown) => void): Endpoint {
  if ("on" in worker) {
    const events = worker as WorkerLike & NodeJS.EventEmitter;
    events.on("error", died);
    events.on("messageerror", died);
    events.on("exit", (code: number) => died(`it exited with code ${code}`));
    return nodeEndpoint(worker);
  }
  const web = worker as Worker;
  web.addEventListener("error", (event) => {
    event.preventDefault();
    died(event.message || "its script was blocked or failed to load");
  });
  web.addEventListener("messageerror", () => died("a message from it could not be read"));
  web.addEventListener("close", () => died("it closed"));
  return web;
}

function workerFailed(cause: unknown): CountfoldError {
  return new CountfoldError("WORKER_FAILED", `A worker failed: ${messageOf(cause)}.`, { cause });
}

/** A worker whose calls always settle. comlink's own never do once the worker has died. */
export class RemoteWorker {
  readonly #worker = startWorker();
  readonly #waiting = new Set<(error: unknown) => void>();
  readonly #service = wrap<WorkerService>(
    connect(this.#worker, (cause) => this.stop(workerFailed(cause))),
  );
  #stopped: { reason: unknown } | undefined;

  call<Result>(request: (service: Remote<WorkerService>) => Promise<Result>): Promise<Result> {
    return new Promise<Result>((resolve, reject) => {
      if (this.#stopped) return reject(this.#stopped.reason);
      this.#waiting.add(reject);
      request(this.#service)
        .then(resolve, (cause) => reject(workerFailed(cause)))
        .finally(() => this.#waiting.delete(reject));
    });
  }

  /** Ends the worker. Calls under way, and any later ones, reject with `reason`. */
  stop(reason: unknown): void {
    if (this.#stopped) return;
    this.#stopped = { reason };
    this.#worker.terminate();
    for (const reject of this.#waiting) reject(reason);
  }
}
