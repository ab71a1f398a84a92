import { paddedWidth } from "../../../engine/memory-plan.js";
import type { Algorithm } from "../chains/job.js";
import { ROW_COST } from "../chains/layout.js";
import type { Priors } from "../state.js";
import { gibbs } from "./gibbs.js";
import { variational } from "./variational.js";

/** Gibbs sampling discards the first half of its `iterations`. */
export function poisson(
  method: "variational" | "gibbs",
  priors: Priors,
  iterations: number,
): Algorithm {
  return {
    plan: (plan, layout) =>
      method === "gibbs"
        ? gibbs(plan, layout, priors, Math.floor(iterations / 2))
        : variational(plan, layout, priors),
    work: ({ rows, columns, nonZeros }, factors) =>
      4 * paddedWidth(factors) * (nonZeros + ROW_COST * (rows + columns)),
  };
}
