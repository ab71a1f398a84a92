// The two sums of a negative binomial factorization's update. With α the dispersion, y a cell's
// count and m its mean, ownMeans[r] · otherMeans[c], the cell's exposure is (α + y) / (α + m), and
//
//   counts[r, k]  = own[r, k] Σ_c y / (own[r] · other[c]) other[c, k]     over the non-zeros,
//   exposed[r, k] = Σ_c exposure(r, c) otherMeans[c, k]                   over all columns.
//
// The second splits into α / (α + m) over all cells and y / (α + m) over the non-zeros. The dense
// part takes a tile of columns at a time through a whole block of rows, and stores no cell.
//
// The score is the log likelihood, or its bound, less the part that depends on y and α alone:
// Σ y log(own · other / (α + m)) - α log(1 + m / α).

import { add, div, firstLanes, mul, mulAdd, sub, sumLanes } from "../lanes";
import { F32s, F64s, I32s, Scratch, at32, rowAt } from "../memory";
import { log4 } from "../special/elementary4";
import { TILE, addWeightedRows, clearRow, dotCells, multiplyRow } from "./rows";

// The scratch, in bytes from its start.
const MEANS: usize = 0;
const RATES: usize = 4 * TILE;
const INDICES: usize = 8 * TILE;
export const EXPOSURE_SCRATCH: usize = 12 * TILE;

/** Replaces each mean by α / (α + m), and returns Σ log(1 + m / α) if `scored`. @inline */
function exposeZeros(means: F32s, count: i32, dispersion: f32, scored: bool): f32 {
  const inverse = f32x4.splat(1 / dispersion);
  let logs = f32x4.splat(0);
  for (let cell = 0; cell < count; cell += 4) {
    const real = firstLanes(count - cell);
    const ratio = mul(v128.load(at32(means, cell)), inverse);
    const raised = add(ratio, f32x4.splat(1));
    const exposure = div(f32x4.splat(1), raised);
    v128.store(at32(means, cell), v128.and(exposure, real));
    if (!scored) continue;
    // Most means are tiny. What adding 1 rounded away goes back in, to first order.
    const lost = sub(ratio, sub(raised, f32x4.splat(1)));
    logs = add(logs, v128.and(mulAdd(lost, exposure, log4(raised)), real));
  }
  return sumLanes(logs);
}

/** The dense part, for `rows` rows from the first of `ownMeans` and `exposed`. Returns its score. */
export function exposeAll(
  rows: i32,
  ownMeans: F32s,
  otherMeans: F32s,
  otherRows: i32,
  dispersion: f32,
  exposed: F32s,
  stride: i32,
  width: i32,
  scored: bool,
  scratch: Scratch,
): f64 {
  let logs: f64 = 0;
  for (let row = 0; row < rows; row++) clearRow(rowAt(exposed, row, stride), width);
  const tile = scratch + INDICES;
  for (let first = 0; first < otherRows; first += TILE) {
    const count = min(TILE, otherRows - first);
    for (let cell = 0; cell < TILE; cell++)
      store<i32>(at32(tile, cell), min(first + cell, otherRows - 1));
    for (let row = 0; row < rows; row++) {
      dotCells(
        scratch + MEANS,
        rowAt(ownMeans, row, stride),
        otherMeans,
        tile,
        count,
        stride,
        width,
      );
      logs += exposeZeros(scratch + MEANS, count, dispersion, scored);
      addWeightedRows(
        rowAt(exposed, row, stride),
        scratch + MEANS,
        otherMeans,
        tile,
        count,
        stride,
        width,
      );
    }
  }
  return -logs * dispersion;
}

/**
 * The sparse part of one row: sets `counts`, adds to `exposed`, and returns its score. Without
 * `exposed`, it discounts each count by α / (α + m) instead.
 */
export function exposeCells(
  columns: I32s,
  values: F32s,
  length: i32,
  own: F32s,
  other: F32s,
  ownMeans: F32s,
  otherMeans: F32s,
  dispersion: f32,
  counts: F32s,
  exposed: F32s,
  stride: i32,
  width: i32,
  scratch: Scratch,
): f64 {
  let score: f64 = 0;
  clearRow(counts, width);
  for (let first = 0; first < length; first += TILE) {
    const count = min(TILE, length - first);
    const tile = at32(columns, first);
    dotCells(scratch + RATES, own, other, tile, count, stride, width);
    dotCells(scratch + MEANS, ownMeans, otherMeans, tile, count, stride, width);
    let terms = f32x4.splat(0);
    for (let cell = 0; cell < count; cell += 4) {
      const value = v128.and(v128.load(at32(values, first + cell)), firstLanes(count - cell));
      const rate = v128.load(at32(scratch + RATES, cell));
      const raised = add(v128.load(at32(scratch + MEANS, cell)), f32x4.splat(dispersion));
      // As two logarithms, these would cancel for a large count.
      terms = mulAdd(value, log4(f32x4.pmax(div(rate, raised), f32x4.splat(1e-37))), terms);
      const kept = exposed ? value : mul(value, div(f32x4.splat(dispersion), raised));
      v128.store(at32(scratch + RATES, cell), f32x4.pmin(div(kept, rate), f32x4.splat(1e34)));
      v128.store(at32(scratch + MEANS, cell), div(value, raised));
    }
    score += sumLanes(terms);
    addWeightedRows(counts, scratch + RATES, other, tile, count, stride, width);
    if (exposed) addWeightedRows(exposed, scratch + MEANS, otherMeans, tile, count, stride, width);
  }
  multiplyRow(counts, own, width);
  return score;
}

/** Both sums for a block of rows. `likelihood`, if present, receives the block's score. */
export function allocateExposed(
  start: i32,
  end: i32,
  offsets: I32s,
  columns: I32s,
  values: F32s,
  own: F32s,
  other: F32s,
  ownMeans: F32s,
  otherMeans: F32s,
  otherRows: i32,
  dispersion: f32,
  counts: F32s,
  exposed: F32s,
  stride: i32,
  likelihood: F64s,
  scratch: Scratch,
): void {
  let score = exposeAll(
    end - start,
    rowAt(ownMeans, start, stride),
    otherMeans,
    otherRows,
    dispersion,
    rowAt(exposed, start, stride),
    stride,
    stride,
    likelihood != 0,
    scratch,
  );
  for (let row = start; row < end; row++) {
    const first = load<i32>(at32(offsets, row));
    score += exposeCells(
      at32(columns, first),
      at32(values, first),
      load<i32>(at32(offsets, row), 4) - first,
      rowAt(own, row, stride),
      other,
      rowAt(ownMeans, row, stride),
      otherMeans,
      dispersion,
      rowAt(counts, row, stride),
      rowAt(exposed, row, stride),
      stride,
      stride,
      scratch,
    );
  }
  if (likelihood) store<f64>(likelihood, score);
}
