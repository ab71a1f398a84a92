// Logarithm and exponential of two float64 lanes, each within 2e-15 relative.

import { F64s } from "../memory";

/** Constants are loaded, since V8 would otherwise rebuild each vector at every use. @inline */
export function constant2(table: F64s, index: i32 = 0): v128 {
  return v128.load64_splat(table + (usize(index) << 3));
}

/** a × b + c on two float64 lanes. @inline */
export function mulAdd2(a: v128, b: v128, c: v128): v128 {
  return f64x2.add(f64x2.mul(a, b), c);
}

/** The cubic whose coefficients start at table[first]. @inline */
function cubic2(table: F64s, first: i32, x: v128, square: v128): v128 {
  const low = mulAdd2(x, constant2(table, first + 1), constant2(table, first));
  const high = mulAdd2(x, constant2(table, first + 3), constant2(table, first + 2));
  return mulAdd2(square, high, low);
}

/** Σ table[k] xᵏ over 8 or 12 terms, by Estrin's scheme, whose chains are short. @inline */
export function polynomial2(table: F64s, terms: i32, x: v128): v128 {
  const square = f64x2.mul(x, x);
  const fourth = f64x2.mul(square, square);
  let upper = cubic2(table, 4, x, square);
  if (terms > 8) upper = mulAdd2(fourth, cubic2(table, 8, x, square), upper);
  return mulAdd2(fourth, upper, cubic2(table, 0, x, square));
}

export const ONE: F64s = memory.data<f64>([1]);
const ROOT_HALF: F64s = memory.data<f64>([0.7071067811865476]);
const LOG_TWO: F64s = memory.data<f64>([0.6931471805599453]);
/** 1.5 × 2^52. Adding it rounds to a whole number, and leaves that in the low bits. */
const ROUNDER: F64s = memory.data<f64>([6755399441055744]);
/** (atanh(s) / s - 1) / s², in powers of s². */
const ATANH: F64s = memory.data<f64>([
  1.0 / 3,
  1.0 / 5,
  1.0 / 7,
  1.0 / 9,
  1.0 / 11,
  1.0 / 13,
  1.0 / 15,
  1.0 / 17,
]);

/** log x for finite x ≥ 1. With x = m 2^e and m in [√½, √2), log m = 2 atanh((m-1)/(m+1)). @inline */
export function logFromOne2(x: v128): v128 {
  const exponent = i64x2.shr_u(i64x2.sub(x, constant2(ROOT_HALF)), 52);
  const mantissa = i64x2.sub(x, i64x2.shl(exponent, 52));
  const ratio = f64x2.div(f64x2.sub(mantissa, constant2(ONE)), f64x2.add(mantissa, constant2(ONE)));
  const square = f64x2.mul(ratio, ratio);
  const atanh = mulAdd2(f64x2.mul(ratio, square), polynomial2(ATANH, 8, square), ratio);
  const whole = f64x2.sub(v128.or(exponent, constant2(ROUNDER)), constant2(ROUNDER));
  return mulAdd2(whole, constant2(LOG_TWO), f64x2.add(atanh, atanh));
}

const OVER_LOG_TWO: F64s = memory.data<f64>([1.4426950408889634]);
/** -log 2 in two parts, the first short enough for its multiples to be exact. */
const LESS_LOG_TWO: F64s = memory.data<f64>([-0.6931471803691238, -1.9082149292705877e-10]);
/** (e^r - 1) / r, in powers of r. */
const EXPONENTIAL: F64s = memory.data<f64>([
  1,
  1.0 / 2,
  1.0 / 6,
  1.0 / 24,
  1.0 / 120,
  1.0 / 720,
  1.0 / 5040,
  1.0 / 40320,
  1.0 / 362880,
  1.0 / 3628800,
  1.0 / 39916800,
  1.0 / 479001600,
]);

/** e^x for x in [-708, 709]. With x = n log 2 + r, e^r is a Taylor polynomial. @inline */
export function exponential2(x: v128): v128 {
  const shifted = mulAdd2(x, constant2(OVER_LOG_TWO), constant2(ROUNDER));
  const n = f64x2.sub(shifted, constant2(ROUNDER));
  const r = mulAdd2(n, constant2(LESS_LOG_TWO, 1), mulAdd2(n, constant2(LESS_LOG_TWO), x));
  const fraction = mulAdd2(r, polynomial2(EXPONENTIAL, 12, r), constant2(ONE));
  return i64x2.add(fraction, i64x2.shl(shifted, 52));
}
