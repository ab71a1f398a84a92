import { oneBlock } from "../../../engine/blocks.js";
import type { Launch } from "../../../engine/launch.js";
import * as kernels from "../../../generated/recommend.js";
import type { Layout } from "../chains/layout.js";

/** Records the objective of the state that the last allocation over users saw. */
export function recordObjective(layout: Layout, slot: number): Launch[] {
  const { likelihood, constant, users, items, stride, trace } = layout;
  return [
    likelihood.add,
    kernels.recordObjective(oneBlock(slot + 1, slot), {
      likelihood: likelihood.totals,
      constant: constant.totals,
      rowTotals: users.sums.totals,
      columnTotals: items.sums.totals,
      stride,
      trace,
    }),
  ];
}
