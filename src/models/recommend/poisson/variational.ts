// Coordinate-ascent variational inference for hierarchical Poisson factorization.

import { sparseBlocks } from "../../../engine/blocks.js";
import type { Launch } from "../../../engine/launch.js";
import type { MemoryPlan } from "../../../engine/memory-plan.js";
import * as kernels from "../../../generated/recommend.js";
import { planTransposed, type Layout, type Method, type Side } from "../chains/layout.js";
import type { Priors } from "../state.js";
import { recordObjective } from "./objective.js";

export function variational(plan: MemoryPlan, layout: Layout, priors: Priors): Method {
  const { problem, stride, users, items, byUser, scratch } = layout;
  const { byItem, transpose } = planTransposed(plan, layout);

  const allocateToUsers = kernels.allocateExpected(layout.sweep, {
    ...byUser,
    own: users.weights,
    other: items.weights,
    counts: users.counts,
    likelihood: layout.likelihood.partials,
    stride,
    scratch,
  });
  const allocateToItems = kernels.allocateExpected(sparseBlocks(problem.itemOffsets, 4), {
    ...byItem,
    own: items.weights,
    other: users.weights,
    counts: items.counts,
    likelihood: undefined,
    stride,
    scratch,
  });
  const update = (side: Side, other: Side): Launch[] => [
    kernels.updateFactors(side.blocks, {
      ...side,
      ...priors,
      otherTotals: other.sums.rounded,
      sums: side.sums.partials,
      factors: problem.factors,
      stride,
    }),
    side.sums.add,
  ];
  const updateUsers = update(users, items);
  const updateItems = update(items, users);

  return {
    start: [transpose, ...updateUsers, ...updateItems],
    step: (_, slot) => [
      allocateToUsers,
      ...recordObjective(layout, slot),
      ...updateUsers,
      allocateToItems,
      ...updateItems,
    ],
    rising: true,
    // An update leaves the means where the counts were.
    userMeans: users.counts,
    itemMeans: items.counts,
    burnIn: 0,
    scale: () => 1,
  };
}
