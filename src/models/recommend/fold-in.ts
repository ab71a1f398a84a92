// Finds rows' factors from their cells, with the other side's factors held at their means.

import type { Blocks } from "../../engine/blocks.js";
import type { Launch } from "../../engine/launch.js";
import { paddedWidth, type MemoryPlan, type Pointer } from "../../engine/memory-plan.js";
import * as kernels from "../../generated/recommend.js";
import type { DeviceSparse } from "../../inference/sparse.js";
import type { Chain } from "./state.js";

export const FOLD_IN_ROUNDS = 20;

/** `items`, `itemTotals` and `own` start at the chain's columns, in rows that are `stride` apart. */
interface FoldInArrays
  extends DeviceSparse, Record<"items" | "itemTotals" | "own", Pointer<Float32Array>> {
  itemRows: number;
  stride: number;
  scratch: Pointer<Uint8Array>;
}

export function planFoldInScratch(plan: MemoryPlan, stride: number): Pointer<Uint8Array> {
  return plan.scratch(768 + 8 * stride);
}

export function foldInLaunch(
  { factors, priors }: Chain,
  blocks: Blocks,
  arrays: FoldInArrays,
): Launch {
  const args = { ...arrays, factors, width: paddedWidth(factors), rounds: FOLD_IN_ROUNDS };
  return "dispersion" in priors
    ? kernels.foldInExposed(blocks, { ...args, ...priors })
    : kernels.foldIn(blocks, { ...args, ...priors });
}
