// The objective of a Poisson factorization, and its score on held-out cells.

import { F32s, F64s, I32s, Scratch, addTo64, at32, at64, rowAt } from "../memory";
import { addLanesTo64 } from "../lanes";
import { scoreCells } from "../sparse/links";
import { TILE, dotCells, dotFour } from "../sparse/rows";

/**
 * trace[start] = the non-zeros' term - constant - the sum of all rates + both sides' own terms.
 * Each side's totals are its `stride` column sums, then its term.
 */
export function recordObjective(
  start: i32,
  _end: i32,
  likelihood: F64s,
  constant: F64s,
  rowTotals: F64s,
  columnTotals: F64s,
  stride: i32,
  trace: F64s,
): void {
  let objective = load<f64>(likelihood) - load<f64>(constant);
  for (let factor = 0; factor < stride; factor++) {
    objective -= load<f64>(at64(rowTotals, factor)) * load<f64>(at64(columnTotals, factor));
  }
  objective += load<f64>(at64(rowTotals, stride)) + load<f64>(at64(columnTotals, stride));
  store<f64>(at64(trace, start), objective);
}

/** sums[k] = Σ_r matrix[r, k] over a block of rows. */
export function sumRows(start: i32, end: i32, matrix: F32s, stride: i32, sums: F64s): void {
  memory.fill(sums, 0, usize(stride) << 3);
  for (let row = start; row < end; row++) {
    for (let factor = 0; factor < stride; factor += 4) {
      addLanesTo64(at64(sums, factor), v128.load(at32(rowAt(matrix, row, stride), factor)));
    }
  }
}

/**
 * score = Σ value × log(the cell's share of its row's total rate) over a block of held-out rows.
 * Shares ignore the scale of the factors, and so how much of the data was held out.
 * Scratch: 256 bytes.
 */
export function scoreHeldOut(
  start: i32,
  end: i32,
  offsets: I32s,
  columns: I32s,
  values: F32s,
  own: F32s,
  other: F32s,
  otherTotals: F32s,
  stride: i32,
  score: F64s,
  scratch: Scratch,
): void {
  store<f64>(score, 0);
  for (let row = start; row < end; row++) {
    const factors = rowAt(own, row, stride);
    const totals = dotFour(factors, otherTotals, otherTotals, otherTotals, otherTotals, stride);
    const logTotal = Math.log(f32x4.extract_lane(totals, 0));
    const last = load<i32>(at32(offsets, row), 4);
    for (let first = load<i32>(at32(offsets, row)); first < last; first += TILE) {
      const count = min(TILE, last - first);
      dotCells(scratch, factors, other, at32(columns, first), count, stride, stride);
      let weight: f64 = 0;
      for (let cell = first; cell < first + count; cell++) weight += load<f32>(at32(values, cell));
      addTo64(score, scoreCells(scratch, at32(values, first), count) - weight * logTotal);
    }
  }
}
