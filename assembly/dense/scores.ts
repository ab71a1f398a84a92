// Products of a factor matrix with vectors, for queries.

import { mul, mulAdd, sumLanes } from "../lanes";
import { F32s, at32, rowAt } from "../memory";
import { dotFour } from "../sparse/rows";

/**
 * scores[v, r] = matrix[r] · vectors[v] for rows [start, end) and `count` vectors, whose scores lie
 * `spacing` apart. Up to three scores past `end` are overwritten. A score has the same bits
 * whichever range and batch it is part of.
 */
export function scoreRows(
  start: i32,
  end: i32,
  matrix: F32s,
  vectors: F32s,
  count: i32,
  stride: i32,
  scores: F32s,
  spacing: i32,
): void {
  for (let row = start; row < end; row += 4) {
    const a = rowAt(matrix, row, stride);
    const b = rowAt(matrix, min(row + 1, end - 1), stride);
    const c = rowAt(matrix, min(row + 2, end - 1), stride);
    const d = rowAt(matrix, min(row + 3, end - 1), stride);
    for (let vector = 0; vector < count; vector++) {
      const dots = dotFour(rowAt(vectors, vector, stride), a, b, c, d, stride);
      v128.store(at32(rowAt(scores, vector, spacing), row), dots);
    }
  }
}

/** norms[r] = the length of matrix[r] once each column is multiplied by its entry in `scales`. */
export function scaledNorms(
  start: i32,
  end: i32,
  matrix: F32s,
  scales: F32s,
  stride: i32,
  norms: F32s,
): void {
  for (let row = start; row < end; row++) {
    let squares = f32x4.splat(0);
    for (let factor = 0; factor < stride; factor += 4) {
      const entry = v128.load(at32(rowAt(matrix, row, stride), factor));
      const scaled = mul(entry, v128.load(at32(scales, factor)));
      squares = mulAdd(scaled, scaled, squares);
    }
    store<f32>(at32(norms, row), sqrt<f32>(sumLanes(squares)));
  }
}
