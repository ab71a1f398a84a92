// Starts a worker of whichever kind the runtime has, and gives both kinds one face.

import { WORKER_SOURCE } from "../generated/worker-source.js";
import { configuration, type WorkerLike } from "./configure.js";
import { nodeThreads } from "./node-threads.js";

export interface ThreadEvents {
  message(data: unknown): void;
  /** Its script failed to load, or threw. */
  error(cause: unknown): void;
  exit(cause: string): void;
}

export interface Thread {
  postMessage(message: unknown, transfer?: Transferable[]): void;
  terminate(): unknown;
  /** Whether `exit` is sure to be called when the thread ends. */
  reportsExit: boolean;
}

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

function listenToNode(worker: NodeJS.EventEmitter, events: ThreadEvents): void {
  worker.on("message", events.message);
  worker.on("error", events.error);
  worker.on("messageerror", events.error);
  worker.on("exit", (code: number) => events.exit(`it exited with code ${code}`));
}

function listenToWeb(worker: Worker, events: ThreadEvents): void {
  worker.addEventListener("message", (event) => events.message(event.data));
  worker.addEventListener("error", (event) => {
    event.preventDefault();
    events.error(event.message || "its script was blocked or failed to load");
  });
  worker.addEventListener("messageerror", () => events.error("its reply could not be read"));
  // Only Bun has this event.
  worker.addEventListener("close", () => events.exit("it closed"));
}

export function startThread(events: ThreadEvents): Thread {
  const worker = startWorker();
  const reportsExit = "on" in worker;
  if (reportsExit) listenToNode(worker as WorkerLike & NodeJS.EventEmitter, events);
  else listenToWeb(worker as Worker, events);
  return {
    postMessage: worker.postMessage.bind(worker),
    terminate: () => worker.terminate(),
    reportsExit,
  };
}
