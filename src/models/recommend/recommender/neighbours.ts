// The item-to-item term. assembly/models/neighbours.ts states what is fitted.

import { countRows, filterSparse, inRanges, rowLength, transpose } from "../../../data/sparse.js";
import type { Sparse } from "../../../data/sparse.js";
import { balancedBlocks } from "../../../engine/blocks.js";
import type { Job } from "../../../engine/engine.js";
import * as kernels from "../../../generated/recommend.js";
import { planSparse, writeSparse } from "../../../inference/sparse.js";
import type { Work } from "../../../pacing.js";
import { eachRow } from "../factors.js";
import { LARGEST_SCALE, strengthOf, type Neighbours } from "../state.js";

export interface NeighbourSettings {
  /** The most sources that an item may have. */
  sources: number;
  passes: number;
  /** A source's penalty is this, plus its number of users. */
  ridge: number;
}

export interface NeighbourProblem {
  byUser: Sparse<Float32Array>;
  /** The regression's columns: each cell's strength, times the root of its user's weight. */
  byItem: Sparse<Float32Array>;
  squares: Float32Array;
  penalties: Float32Array;
  /** Each item's strengths, summed. */
  strengths: Float64Array;
  slots: Int32Array;
  passes: number;
}

/** A job reports its progress this many times. */
export const NEIGHBOUR_STEPS = 16;
/** So that the weights take room in proportion to the data, however long its tail. */
const SOURCES_PER_USER = 20;

/** A rough count of a job's multiplications, on the scale of a SIMD sweep's. */
export function neighbourWork(cells: number, { sources, passes }: NeighbourSettings): number {
  return 40 * cells * sources * passes;
}

/** Only the items that `isTarget` picks get sources. */
export function* neighbourProblem(
  byUser: Sparse<Float32Array>,
  items: number,
  settings: NeighbourSettings & { levels: number[] },
  isTarget: (item: number) => boolean = () => true,
): Work<NeighbourProblem> {
  // A user weighs one over the root of their number of items: a long history says less about a pair.
  const rootWeights = new Float64Array(countRows(byUser)).map(
    (_, user) => 1 / Math.sqrt(Math.sqrt(Math.max(rowLength(byUser, user), 1))),
  );
  const byItem = yield* transpose(byUser, items);
  const { offsets, columns, values } = byItem;
  const [squares, strengths] = [new Float32Array(items), new Float64Array(items)];
  let item = 0;
  let total = 0;
  yield* inRanges(values.length, (start, end) => {
    for (let cell = start; cell < end; cell++) {
      while (cell >= offsets[item + 1]) item++;
      const strength = strengthOf(settings.levels, values[cell]);
      const value = (values[cell] = strength * rootWeights[columns[cell]]);
      strengths[item] += strength;
      squares[item] += value * value;
      total += value * value;
    }
  });
  const slots = new Int32Array(items + 1);
  for (let target = 0; target < items; target++) {
    const room = Math.min(
      settings.sources,
      SOURCES_PER_USER * rowLength(byItem, target),
      items - 1,
    );
    slots[target + 1] = slots[target] + (isTarget(target) ? room : 0);
  }
  const meanSquare = total / values.length;
  const penalties = squares.map(
    (_, source) => (settings.ridge + rowLength(byItem, source)) * meanSquare,
  );
  return { byUser, byItem, squares, penalties, strengths, slots, passes: settings.passes };
}

/** The result has a row for each target, with its sources in no order and zeros for empty slots. */
export function neighbourJob(
  problem: NeighbourProblem,
  onStep: () => void,
): Job<Sparse<Float32Array>> {
  const { byUser, byItem, slots, passes } = problem;
  const [users, items] = [countRows(byUser), countRows(byItem)];
  const blocks = balancedBlocks(items, (item) => 16 * (slots[item] + byItem.offsets[item]));
  return (plan) => {
    const histories = planSparse(plan, { ...byUser, values: undefined });
    const arrays = {
      ...planSparse(plan, byItem),
      userOffsets: histories.offsets,
      userColumns: histories.columns,
      squares: plan.f32(items),
      penalties: plan.f32(items),
      slots: plan.i32(items + 1),
      sources: plan.i32(slots[items]),
      weights: plan.f32(slots[items]),
      tally: plan.scratch(4 * items),
      found: plan.scratch(4 * items),
      keys: plan.scratch(4 * items),
      residual: plan.scratch(4 * users),
    };
    return async (device) => {
      await writeSparse(device, histories, byUser);
      await writeSparse(device, arrays, byItem);
      for (const name of ["squares", "penalties", "slots"] as const) {
        await device.write(arrays[name], problem[name]);
      }
      const edge = (step: number): number =>
        Math.floor((step * (blocks.length - 1)) / NEIGHBOUR_STEPS);
      for (let step = 0; step < NEIGHBOUR_STEPS; step++) {
        const some = blocks.slice(edge(step), edge(step + 1) + 1);
        await device.run([
          kernels.findSources(some, { ...arrays, averageUsers: byItem.columns.length / items }),
          kernels.fitSources(some, { ...arrays, passes, users }),
        ]);
        onStep();
      }
      return {
        offsets: slots,
        columns: await device.read(arrays.sources),
        values: await device.read(arrays.weights),
      };
    };
  };
}

/** Divides each target's weights by its number of users to the power `tilt`, a multiple of 1/8. */
export function* tilted(
  { byItem }: NeighbourProblem,
  byTarget: Sparse<Float32Array>,
  tilt: number,
): Work<Sparse<Float32Array>> {
  const { offsets } = byTarget;
  const values = byTarget.values.slice();
  yield* eachRow(countRows(byTarget), (target) => {
    const eighthRoot = Math.sqrt(Math.sqrt(Math.sqrt(rowLength(byItem, target))));
    let divisor = 1;
    for (let eighths = 0; eighths < 8 * tilt; eighths++) divisor *= eighthRoot;
    for (let slot = offsets[target]; slot < offsets[target + 1]; slot++) values[slot] /= divisor;
  });
  return { ...byTarget, values };
}

/**
 * Turns weights by target into the rows by source that queries read. The scale makes the term's
 * rates, over all users and items, add up to the number of cells.
 */
export function* bySource(
  { strengths, byUser }: NeighbourProblem,
  byTarget: Sparse<Float32Array>,
): Work<Pick<Neighbours, "weights" | "scale">> {
  const used = yield* filterSparse(byTarget, (cell) => byTarget.values[cell] > 0);
  let total = 0;
  yield* inRanges(used.values.length, (start, end) => {
    for (let cell = start; cell < end; cell++)
      total += strengths[used.columns[cell]] * used.values[cell];
  });
  return {
    weights: yield* transpose(used, countRows(used)),
    scale: total > 0 ? Math.min(byUser.columns.length / total, LARGEST_SCALE) : 1,
  };
}
