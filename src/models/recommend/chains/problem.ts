import { inRanges, offsetsOf, type Sparse } from "../../../data/sparse.js";
import type { Work } from "../../../pacing.js";
import { countsFor, type Chain } from "../state.js";
import type { Problem } from "./layout.js";

/** A matrix of values as one kind of chain sees it. */
export function* observe(
  matrix: Sparse<Float32Array>,
  items: number,
  kind: Pick<Chain, "link" | "levels">,
): Work<Pick<Problem, "data" | "itemOffsets" | "total">> {
  const values = yield* countsFor(kind, matrix.values);
  let total = values ? 0 : matrix.columns.length;
  if (values) {
    yield* inRanges(values.length, (start, end) => {
      for (let cell = start; cell < end; cell++) total += values[cell];
    });
  }
  return {
    data: { ...matrix, values },
    itemOffsets: yield* offsetsOf(matrix.columns, items),
    total,
  };
}
