import { throwIfAborted } from "../errors.js";
import type { FitOptions } from "./options.js";

/** Counts the iterations of all of a fit's chains, and reports each. A step may have no objective. */
export function progressMeter(
  iterations: number,
  { onProgress, signal }: FitOptions,
): (objective?: number) => void {
  let iteration = 0;
  let objective = 0;
  return (latest = objective) => {
    objective = latest;
    throwIfAborted(signal);
    iteration = Math.min(iteration + 1, iterations);
    onProgress?.({ fraction: iteration / iterations, iteration, iterations, objective });
  };
}
