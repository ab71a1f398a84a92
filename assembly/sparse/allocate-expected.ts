// The multinomial allocation of counts to factors, in expectation:
//
//   counts[r, k] = own[r, k] Σ_c weight(r, c) other[c, k]
//
// over the non-zeros c of row r, where the weight is the cell's expected count divided by
// own[r] · other[c]. The non-zeros × factors responsibilities are never formed.

import { F32s, F64s, I32s, Scratch, at32, rowAt } from "../memory";
import { valuesFrom, weighCells } from "./links";
import { TILE, addWeightedRows, clearRow, dotCells, multiplyRow } from "./rows";

/** Allocates the `length` cells of one row. Returns their log likelihood term if `scored`. */
export function allocateRow(
  counts: F32s,
  own: F32s,
  other: F32s,
  columns: I32s,
  values: F32s,
  length: i32,
  stride: i32,
  width: i32,
  scored: bool,
  weights: Scratch,
): f64 {
  let score: f64 = 0;
  clearRow(counts, width);
  for (let first = 0; first < length; first += TILE) {
    const count = min(TILE, length - first);
    const tile = at32(columns, first);
    dotCells(weights, own, other, tile, count, stride, width);
    score += weighCells(weights, valuesFrom(values, first), count, scored);
    if (count & 1) store<f32>(at32(weights, count), 0);
    addWeightedRows(counts, weights, other, tile, count, stride, width);
  }
  multiplyRow(counts, own, width);
  return score;
}

/**
 * Allocates a block of rows of a compressed sparse matrix. `likelihood`, if present, receives the
 * block's log likelihood term. Scratch: 256 bytes.
 */
export function allocateExpected(
  start: i32,
  end: i32,
  offsets: I32s,
  columns: I32s,
  values: F32s,
  own: F32s,
  other: F32s,
  counts: F32s,
  stride: i32,
  likelihood: F64s,
  scratch: Scratch,
): void {
  let score: f64 = 0;
  for (let row = start; row < end; row++) {
    const first = load<i32>(at32(offsets, row));
    score += allocateRow(
      rowAt(counts, row, stride),
      rowAt(own, row, stride),
      other,
      at32(columns, first),
      valuesFrom(values, first),
      load<i32>(at32(offsets, row), 4) - first,
      stride,
      stride,
      likelihood != 0,
      scratch,
    );
  }
  if (likelihood) store<f64>(likelihood, score);
}
