// Matrix products in float64. Matrices lie row by row, with no padding. An entry is summed in the
// same order whichever range of rows it is computed in.

import { F64s, addTo64, at64 } from "../memory";
import { mulAdd2 } from "../special/elementary2";

/** Terms summed in one pass over the result: few enough for their rows to stay in the cache. */
const DEPTH: i32 = 64;

/** The address of a row in a float64 matrix. @inline */
export function rowAt64(matrix: F64s, row: i32, columns: i32): F64s {
  return matrix + usize(row) * (usize(columns) << 3);
}

/** Adds up to four sums to a row that has `room` entries left. @inline */
function addToRow(target: F64s, room: i32, low: v128, high: v128): void {
  addTo64(target, f64x2.extract_lane(low, 0));
  if (room > 1) addTo64(target + 8, f64x2.extract_lane(low, 1));
  if (room > 2) addTo64(target + 16, f64x2.extract_lane(high, 0));
  if (room > 3) addTo64(target + 24, f64x2.extract_lane(high, 1));
}

/**
 * result[i, j] += Σ left[i × rowStep + k × termStep] weights[k] right[k, j], over k < terms, for
 * i < min(rows, 4) and j < width. Sums are held in registers, four rows by four columns. @inline
 */
function addStrip(
  left: F64s,
  rowStep: i32,
  termStep: i32,
  weights: F64s,
  right: F64s,
  terms: i32,
  rows: i32,
  width: i32,
  columns: i32,
  result: F64s,
): void {
  const second = usize(min(1, rows - 1) * rowStep) << 3;
  const third = usize(min(2, rows - 1) * rowStep) << 3;
  const fourth = usize(min(3, rows - 1) * rowStep) << 3;
  for (let column = 0; column < width; column += 4) {
    const room = width - column;
    const upperHalf: usize = room > 2 ? 16 : 0;
    let firstLow = f64x2.splat(0);
    let firstHigh = firstLow;
    let secondLow = firstLow;
    let secondHigh = firstLow;
    let thirdLow = firstLow;
    let thirdHigh = firstLow;
    let fourthLow = firstLow;
    let fourthHigh = firstLow;
    let fromLeft = left;
    let fromRight = at64(right, column);
    for (let term = 0; term < terms; term++) {
      let low = v128.load(fromRight);
      let high = v128.load(fromRight + upperHalf);
      if (weights) {
        const weight = v128.load64_splat(at64(weights, term));
        low = f64x2.mul(low, weight);
        high = f64x2.mul(high, weight);
      }
      let entry = v128.load64_splat(fromLeft);
      firstLow = mulAdd2(entry, low, firstLow);
      firstHigh = mulAdd2(entry, high, firstHigh);
      entry = v128.load64_splat(fromLeft + second);
      secondLow = mulAdd2(entry, low, secondLow);
      secondHigh = mulAdd2(entry, high, secondHigh);
      entry = v128.load64_splat(fromLeft + third);
      thirdLow = mulAdd2(entry, low, thirdLow);
      thirdHigh = mulAdd2(entry, high, thirdHigh);
      entry = v128.load64_splat(fromLeft + fourth);
      fourthLow = mulAdd2(entry, low, fourthLow);
      fourthHigh = mulAdd2(entry, high, fourthHigh);
      fromLeft = at64(fromLeft, termStep);
      fromRight = at64(fromRight, columns);
    }
    const corner = at64(result, column);
    addToRow(corner, room, firstLow, firstHigh);
    if (rows > 1) addToRow(rowAt64(corner, 1, columns), room, secondLow, secondHigh);
    if (rows > 2) addToRow(rowAt64(corner, 2, columns), room, thirdLow, thirdHigh);
    if (rows > 3) addToRow(rowAt64(corner, 3, columns), room, fourthLow, fourthHigh);
  }
}

/**
 * Rows [start, end) of result = left × right, where `right` is inner × columns. Entry (i, k) of the
 * left matrix is left[i × rowStep + k × termStep]: steps of (inner, 1) read a matrix as it lies,
 * and steps of (1, its width) read its transpose.
 */
export function multiplyMatrices(
  start: i32,
  end: i32,
  left: F64s,
  rowStep: i32,
  termStep: i32,
  right: F64s,
  inner: i32,
  columns: i32,
  result: F64s,
): void {
  memory.fill(rowAt64(result, start, columns), 0, rowAt64(0, end - start, columns));
  for (let first = 0; first < inner; first += DEPTH) {
    const terms = min(DEPTH, inner - first);
    const slab = rowAt64(right, first, columns);
    for (let row = start; row < end; row += 4) {
      const strip = rowAt64(rowAt64(left, row, rowStep), first, termStep);
      const target = rowAt64(result, row, columns);
      addStrip(strip, rowStep, termStep, 0, slab, terms, end - row, columns, columns, target);
    }
  }
}

/**
 * gram = Σ weights[r] data[r]ᵀ data[r] over rows [start, end) of `data`: columns × columns, and
 * exactly symmetric. Absent weights are 1. With several blocks, give each its own copy of `gram`
 * and add them with `sumBlocks`.
 */
export function weightedGram(
  start: i32,
  end: i32,
  data: F64s,
  columns: i32,
  weights: F64s,
  gram: F64s,
): void {
  memory.fill(gram, 0, rowAt64(0, columns, columns));
  for (let first = start; first < end; first += DEPTH) {
    const terms = min(DEPTH, end - first);
    const slab = rowAt64(data, first, columns);
    const scales = weights ? at64(weights, first) : 0;
    for (let row = 0; row < columns; row += 4) {
      const strip = at64(slab, row);
      const width = min(row + 4, columns);
      const target = rowAt64(gram, row, columns);
      addStrip(strip, 1, columns, scales, slab, terms, columns - row, width, columns, target);
    }
  }
  for (let row = 1; row < columns; row++) {
    for (let column = 0; column < row; column++) {
      const entry = load<f64>(at64(rowAt64(gram, row, columns), column));
      store<f64>(at64(rowAt64(gram, column, columns), row), entry);
    }
  }
}
