import { wrap, type Endpoint, type Remote } from "comlink";
import { CountfoldError, messageOf } from "../errors.js";
import { UNREADABLE, Watchdog, watchLock } from "./liveness.js";
import { startThread, type Thread } from "./threads.js";
import type { WorkerService } from "./worker.js";

/** `ran` is false for a worker that could not start at all. */
export type OnDeath = (error: CountfoldError, ran: boolean) => void;

function workerFailed(cause: unknown): CountfoldError {
  return new CountfoldError("WORKER_FAILED", `A worker failed: ${messageOf(cause)}.`, { cause });
}

/** Stands between comlink and a thread. comlink keeps its endpoint, so this one lets go of both. */
class Line implements Endpoint {
  thread: Thread | undefined;
  deliver: ((event: { data: unknown }) => void) | undefined;

  postMessage(message: unknown, transfer?: Transferable[]): void {
    this.thread?.postMessage(message, transfer);
  }

  addEventListener(_type: string, listener: unknown): void {
    this.deliver = listener as Line["deliver"];
  }

  removeEventListener(): void {
    this.thread = this.deliver = undefined;
  }
}

/** A worker whose calls always settle. comlink's own never do once the worker has died. */
export class RemoteWorker {
  readonly #line = new Line();
  readonly #service = wrap<WorkerService>(this.#line);
  readonly #waiting = new Set<(error: unknown) => void>();
  readonly #watchdog: Watchdog;
  readonly #onDeath: OnDeath;
  #heard = false;
  #stopped: { reason: unknown } | undefined;

  constructor(onDeath: OnDeath) {
    this.#onDeath = onDeath;
    const failed = (cause: unknown): void => this.#die(cause, this.#heard);
    this.#line.thread = startThread({
      message: (data) => this.#receive(data),
      error: failed,
      exit: (cause) => this.#die(cause, true),
    });
    this.#watchdog = new Watchdog(() => this.#waiting.size > 0, failed);
  }

  /** Call it after a first reply. The watchdog, which can be wrong, gives way to a surer sign. */
  async watch(): Promise<void> {
    if (!this.#line.thread?.reportsExit) {
      const lock = await this.call((service) => service.holdLock());
      if (!lock || !(await watchLock(lock, () => this.#die("it was ended", true)))) return;
    }
    this.#watchdog.stop();
  }

  /** @internal */
  call<Result>(request: (service: Remote<WorkerService>) => Promise<Result>): Promise<Result> {
    return new Promise<Result>((resolve, reject) => {
      if (this.#stopped) return reject(this.#stopped.reason);
      this.#waiting.add(reject);
      request(this.#service)
        .finally(() => this.#waiting.delete(reject))
        .then(resolve, (cause) => reject(workerFailed(cause)));
    });
  }

  /** Ends the worker. Calls under way, and any later ones, reject with `reason`. */
  stop(reason: unknown): void {
    if (this.#stopped) return;
    this.#stopped = { reason };
    this.#watchdog.stop();
    this.#line.thread?.terminate();
    this.#line.removeEventListener();
    this.#rejectCalls(reason);
  }

  #receive(data: unknown): void {
    this.#heard = true;
    this.#watchdog.reset();
    if (data === UNREADABLE) this.#rejectCalls(workerFailed("it could not read a message"));
    else this.#line.deliver?.({ data });
  }

  #rejectCalls(reason: unknown): void {
    for (const reject of this.#waiting) reject(reason);
    this.#waiting.clear();
  }

  #die(cause: unknown, ran: boolean): void {
    if (this.#stopped) return;
    const error = workerFailed(cause);
    this.stop(error);
    this.#onDeath(error, ran);
  }
}
