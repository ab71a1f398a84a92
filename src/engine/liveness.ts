// How the death of a worker is noticed where no event reports it, as in every browser. The worker
// holds a Web Lock, which its death releases. Where there are no locks, its silence is timed.

/** A worker posts this while it works through a long call. */
export const PULSE = "pulse";
/** A worker posts this in place of a reply when it could not receive a call. */
export const UNREADABLE = "unreadable";

const SILENT_SECONDS = 30;
const PULSE_MILLISECONDS = 1000;

/** In a worker: returns a function to call often, which posts a pulse now and then. */
export function pulser(post: (message: string) => void): () => void {
  let last = performance.now();
  return () => {
    if (performance.now() - last < PULSE_MILLISECONDS) return;
    last = performance.now();
    post(PULSE);
  };
}

/** In a worker: takes a lock for life. Resolves to its name, if this context has locks. */
export function holdLock(): Promise<string | undefined> {
  const held = new Promise<string>((resolve, reject) => {
    const name = `countfold worker ${crypto.randomUUID()}`;
    navigator.locks.request(name, () => new Promise(() => resolve(name))).catch(reject);
  });
  return held.catch(() => undefined);
}

/** Resolves to whether this thread can see a worker's lock. If so, `released` is called in time. */
export async function watchLock(name: string, released: () => void): Promise<boolean> {
  try {
    const { locks } = navigator;
    const held = await locks.request(name, { ifAvailable: true }, (lock) => lock === null);
    if (held) locks.request(name, released).catch(released);
    return held;
  } catch {
    return false;
  }
}

/**
 * Raises an alarm when a worker that owes a reply has long been silent. It counts ticks, not clock
 * time, so a sleeping laptop or a blocked page does not set it off.
 */
export class Watchdog {
  readonly #timer: ReturnType<typeof setInterval>;
  #seconds = 0;

  constructor(isWaiting: () => boolean, alarm: (cause: string) => void) {
    this.#timer = setInterval(() => {
      this.#seconds = isWaiting() ? this.#seconds + 1 : 0;
      if (this.#seconds > SILENT_SECONDS) alarm(`it was silent for ${SILENT_SECONDS} seconds`);
    }, 1000);
  }

  reset(): void {
    this.#seconds = 0;
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
