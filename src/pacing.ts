import { throwIfAborted } from "./errors.js";

/** Long work, written as a generator that yields wherever it is safe to pause. */
export type Work<Result> = Generator<void, Result, void>;

/** A loop of cheap steps yields once in this many. */
export const STEPS_PER_PAUSE = 16384;

const BUDGET_MILLISECONDS = 12;

/** Lets timers, input and painting run. `setTimeout` would be slowed in a background tab. */
function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    const { setImmediate } = globalThis as { setImmediate?: (callback: () => void) => unknown };
    if (setImmediate) return void setImmediate(resolve);
    if (typeof MessageChannel !== "function") return void setTimeout(resolve);
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => resolve(port1.close());
    port2.postMessage(undefined);
  });
}

/** Runs work on this thread, giving the event loop a turn whenever a time budget is spent. */
export class Pacer {
  readonly #signal: AbortSignal | undefined;
  #deadline = performance.now() + BUDGET_MILLISECONDS;

  constructor(signal?: AbortSignal) {
    this.#signal = signal;
  }

  async run<Result>(work: Work<Result>): Promise<Result> {
    for (;;) {
      if (performance.now() > this.#deadline) {
        await nextTask();
        this.#deadline = performance.now() + BUDGET_MILLISECONDS;
      }
      throwIfAborted(this.#signal);
      const step = work.next();
      if (step.done) return step.value;
    }
  }
}

/** Runs work to its end without a pause. */
export function runAtOnce<Result>(work: Work<Result>): Result {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}
