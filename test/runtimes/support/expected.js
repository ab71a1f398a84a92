import { expect } from "vitest";

/** A killed worker that is noticed at once. The watchdog, the last resort, takes 30 seconds. */
export const NOTICED = {
  code: "WORKER_FAILED",
  seconds: expect.toSatisfy((seconds) => seconds < 25),
};
