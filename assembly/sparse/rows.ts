// The two halves of every sparse sweep: dot products of one row with the rows that its cells
// name, and a weighted sum of those rows. Factor matrices are row-major float32, and each row's
// `width` is padded with zeros to a multiple of eight.
//
// Cells go four at a time, so up to three indices past the last are read. They are always valid:
// they belong to the next row, or to the zeroed padding that follows every array.

import { add, addLanesTo32, mul, mulAdd, sumEach } from "../lanes";
import { F32s, I32s, at32, rowAt } from "../memory";

/** Cells of a row are taken in tiles of this many, so that their factors stay in the cache. */
export const TILE: i32 = 64;

/** @inline */
function dotEight(row: F32s, low: v128, high: v128): v128 {
  return mulAdd(v128.load(row), low, mul(v128.load(row, 16), high));
}

/** The dot products of `own` with four rows. @inline */
export function dotFour(own: F32s, a: F32s, b: F32s, c: F32s, d: F32s, width: i32): v128 {
  let sumA = f32x4.splat(0);
  let sumB = sumA;
  let sumC = sumA;
  let sumD = sumA;
  const bytes = usize(width) << 2;
  let byte: usize = 0;
  do {
    const low = v128.load(own + byte);
    const high = v128.load(own + byte, 16);
    sumA = add(sumA, dotEight(a + byte, low, high));
    sumB = add(sumB, dotEight(b + byte, low, high));
    sumC = add(sumC, dotEight(c + byte, low, high));
    sumD = add(sumD, dotEight(d + byte, low, high));
    byte += 32;
  } while (byte < bytes);
  return sumEach(sumA, sumB, sumC, sumD);
}

/** dots[c] = own · other[columns[c]] for `count` cells. @inline */
export function dotCells(
  dots: F32s,
  own: F32s,
  other: F32s,
  columns: I32s,
  count: i32,
  stride: i32,
  width: i32,
): void {
  for (let cell = 0; cell < count; cell += 4) {
    const indices = at32(columns, cell);
    const a = rowAt(other, load<i32>(indices), stride);
    const b = rowAt(other, load<i32>(indices, 4), stride);
    const c = rowAt(other, load<i32>(indices, 8), stride);
    const d = rowAt(other, load<i32>(indices, 12), stride);
    v128.store(at32(dots, cell), dotFour(own, a, b, c, d, width));
  }
}

/** sums += Σ weights[c] other[columns[c]] over `count` cells, at least one. @inline */
export function addWeightedRows(
  sums: F32s,
  weights: F32s,
  other: F32s,
  columns: I32s,
  count: i32,
  stride: i32,
  width: i32,
): void {
  let factor = 0;
  // Thirty-two sums fill eight registers, as many as x86 can spare.
  for (; factor + 32 <= width; factor += 32) {
    const base = at32(other, factor);
    let sum0 = f32x4.splat(0);
    let sum1 = sum0;
    let sum2 = sum0;
    let sum3 = sum0;
    let sum4 = sum0;
    let sum5 = sum0;
    let sum6 = sum0;
    let sum7 = sum0;
    let cell = 0;
    do {
      const row = rowAt(base, load<i32>(at32(columns, cell)), stride);
      const weight = v128.load32_splat(at32(weights, cell));
      sum0 = mulAdd(v128.load(row), weight, sum0);
      sum1 = mulAdd(v128.load(row, 16), weight, sum1);
      sum2 = mulAdd(v128.load(row, 32), weight, sum2);
      sum3 = mulAdd(v128.load(row, 48), weight, sum3);
      sum4 = mulAdd(v128.load(row, 64), weight, sum4);
      sum5 = mulAdd(v128.load(row, 80), weight, sum5);
      sum6 = mulAdd(v128.load(row, 96), weight, sum6);
      sum7 = mulAdd(v128.load(row, 112), weight, sum7);
    } while (++cell < count);
    const target = at32(sums, factor);
    addLanesTo32(target, sum0);
    addLanesTo32(target + 16, sum1);
    addLanesTo32(target + 32, sum2);
    addLanesTo32(target + 48, sum3);
    addLanesTo32(target + 64, sum4);
    addLanesTo32(target + 80, sum5);
    addLanesTo32(target + 96, sum6);
    addLanesTo32(target + 112, sum7);
  }
  for (; factor < width; factor += 8) {
    const base = at32(other, factor);
    let low = f32x4.splat(0);
    let high = low;
    let cell = 0;
    do {
      const row = rowAt(base, load<i32>(at32(columns, cell)), stride);
      const weight = v128.load32_splat(at32(weights, cell));
      low = mulAdd(v128.load(row), weight, low);
      high = mulAdd(v128.load(row, 16), weight, high);
    } while (++cell < count);
    addLanesTo32(at32(sums, factor), low);
    addLanesTo32(at32(sums, factor + 4), high);
  }
}

/** Sets `width` floats to zero. For a row this is quicker than `memory.fill`. @inline */
export function clearRow(row: F32s, width: i32): void {
  for (let factor = 0; factor < width; factor += 4) v128.store(at32(row, factor), f32x4.splat(0));
}
