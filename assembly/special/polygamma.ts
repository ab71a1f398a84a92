// Digamma and trigamma in float64. Arguments below 10 move up by 10 through the recurrence, to where
// the asymptotic series is within 1e-15. Negative ones are reflected first.

import { F64s, at64 } from "../memory";
import { ONE, constant2, logFromOne2, mulAdd2, polynomial2 } from "./elementary2";

const SHIFT: f64 = 10;

const SHIFTS: F64s = memory.data<f64>([SHIFT]);
const HALF: F64s = memory.data<f64>([0.5]);
const NINE: F64s = memory.data<f64>([9]);
const INFINITY: F64s = memory.data<f64>([Infinity]);
/** k (9 - k), from k = 1. */
const PAIR_OFFSETS: F64s = memory.data<f64>([8, 14, 18, 20]);
/** B_2k / 2k, from k = 1, where B are the Bernoulli numbers. */
const DIGAMMA_SERIES: F64s = memory.data<f64>([
  1.0 / 12,
  -1.0 / 120,
  1.0 / 252,
  -1.0 / 240,
  1.0 / 132,
  -691.0 / 32760,
  1.0 / 12,
  -3617.0 / 8160,
]);

/**
 * Σ 1 / (x + k) over k < 10, with one division. Terms k and 9 - k pair up as
 * (2x + 9) / (x (x + 9) + k (9 - k)). @inline
 */
function sumOfInverses2(x: v128): v128 {
  const last = f64x2.add(x, constant2(NINE));
  const outer = f64x2.mul(x, last);
  const first = f64x2.add(outer, constant2(PAIR_OFFSETS, 0));
  const second = f64x2.add(outer, constant2(PAIR_OFFSETS, 1));
  const third = f64x2.add(outer, constant2(PAIR_OFFSETS, 2));
  const fourth = f64x2.add(outer, constant2(PAIR_OFFSETS, 3));
  const early = f64x2.mul(first, second);
  const late = f64x2.mul(third, fourth);
  const inner = mulAdd2(f64x2.add(first, second), late, f64x2.mul(f64x2.add(third, fourth), early));
  const product = f64x2.mul(early, late);
  const numerator = f64x2.mul(f64x2.add(x, last), mulAdd2(outer, inner, product));
  return f64x2.div(numerator, f64x2.mul(outer, product));
}

/** ψ of two finite, positive float64 lanes. @inline */
export function digamma2(x: v128): v128 {
  const low = f64x2.lt(x, constant2(SHIFTS));
  const shifted = f64x2.add(x, v128.and(low, constant2(SHIFTS)));
  const inverse = f64x2.div(constant2(ONE), shifted);
  const series = polynomial2(DIGAMMA_SERIES, 8, f64x2.mul(inverse, inverse));
  const tail = f64x2.mul(inverse, mulAdd2(inverse, series, constant2(HALF)));
  return f64x2.sub(logFromOne2(shifted), f64x2.add(tail, v128.and(low, sumOfInverses2(x))));
}

/** ψ(x). It is -∞ at 0, and NaN at the negative whole numbers, where its two limits differ. */
export function digamma(x: f64): f64 {
  if (x > 0) return x == Infinity ? x : f64x2.extract_lane(digamma2(f64x2.splat(x)), 0);
  if (x == 0) return -1 / x;
  const offset = x - nearest<f64>(x);
  if (!(Math.abs(offset) > 0)) return NaN;
  return digamma(1 - x) - Math.PI / Math.tan(Math.PI * offset);
}

/** results[i] = ψ(values[i]), with the same bits as `digamma`. The arrays are separate. */
export function fillDigamma(results: F64s, values: F64s, count: i32): void {
  let ordinary = i64x2.splat(-1);
  let index = 0;
  for (; index + 2 <= count; index += 2) {
    const x = v128.load(at64(values, index));
    const inRange = v128.and(f64x2.gt(x, f64x2.splat(0)), f64x2.lt(x, constant2(INFINITY)));
    ordinary = v128.and(ordinary, inRange);
    v128.store(at64(results, index), digamma2(x));
  }
  if (!i64x2.all_true(ordinary)) index = 0;
  for (; index < count; index++)
    store<f64>(at64(results, index), digamma(load<f64>(at64(values, index))));
}

/** ψ'(x). It is +∞ at the poles. */
export function trigamma(x: f64): f64 {
  if (x < 0) {
    const cosecant = Math.PI / Math.sin(Math.PI * (x - nearest<f64>(x)));
    return cosecant * cosecant - trigamma(1 - x);
  }
  let recurrence: f64 = 0;
  for (; x < SHIFT; x += 1) recurrence += 1 / (x * x);
  const inverse = 1 / x;
  const square = inverse * inverse;
  let series = -691.0 / 2730 + square * (7.0 / 6);
  series = 5.0 / 66 + square * series;
  series = -1.0 / 30 + square * series;
  series = 1.0 / 42 + square * series;
  series = -1.0 / 30 + square * series;
  series = 1.0 / 6 + square * series;
  return recurrence + inverse * (1 + 0.5 * inverse + square * series);
}
