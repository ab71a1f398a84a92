// How a non-zero cell depends on its Poisson rate. Under the Poisson link the cell is the count.
// Under the Bernoulli-Poisson link it says only that the count is at least 1; kernels take an
// absent `values` array to mean that link.

import { add, div, firstLanes, mul, mulAdd, sumLanes } from "../lanes";
import { F32s, F64s, I32s, at32 } from "../memory";
import { expm14, log4 } from "../special/elementary4";
import { logGamma } from "../special/log-gamma";

/** The address of a cell's value, or 0 under the Bernoulli-Poisson link. @inline */
export function valuesFrom(values: F32s, cell: i32): F32s {
  return values ? at32(values, cell) : 0;
}

/** 1 - exp(-rate), the chance of a count above zero. @inline */
export function chanceOfAny4(rate: v128): v128 {
  return f32x4.neg(expm14(f32x4.neg(rate)));
}

/**
 * Replaces each rate by the cell's expected count per unit of rate: value / rate, or
 * 1 / (1 - exp(-rate)). If `scored`, returns what the cells add to the log likelihood beyond the
 * -rate that every cell pays: value × log rate, or log(exp(rate) - 1).
 * @inline
 */
export function weighCells(rates: F32s, values: F32s, count: i32, scored: bool): f32 {
  let score = f32x4.splat(0);
  for (let cell = 0; cell < count; cell += 4) {
    const rate = v128.load(at32(rates, cell));
    let weight: v128;
    if (values) {
      const value = v128.load(at32(values, cell));
      weight = div(value, rate);
      if (scored) score = mulAdd(v128.and(value, firstLanes(count - cell)), log4(rate), score);
    } else {
      const chance = chanceOfAny4(rate);
      weight = div(f32x4.splat(1), chance);
      if (scored) score = add(score, v128.and(add(rate, log4(chance)), firstLanes(count - cell)));
    }
    v128.store(at32(rates, cell), f32x4.pmin(weight, f32x4.splat(1e34)));
  }
  return sumLanes(score);
}

/** What the cells add to the log likelihood, as `weighCells` gives it. @inline */
export function scoreCells(rates: F32s, values: F32s, count: i32): f32 {
  let score = f32x4.splat(0);
  for (let cell = 0; cell < count; cell += 4) {
    const rate = v128.load(at32(rates, cell));
    const term = values
      ? mul(v128.load(at32(values, cell)), log4(rate))
      : add(rate, log4(chanceOfAny4(rate)));
    score = add(score, v128.and(term, firstLanes(count - cell)));
  }
  return sumLanes(score);
}

/** sum = Σ log(value!) over a block of rows: the constant of the Poisson log likelihood. */
export function sumLogFactorials(
  start: i32,
  end: i32,
  offsets: I32s,
  values: F32s,
  sum: F64s,
): void {
  let total: f64 = 0;
  const last = load<i32>(at32(offsets, end));
  for (let cell = load<i32>(at32(offsets, start)); cell < last; cell++) {
    const value = load<f32>(at32(values, cell));
    if (value != 1) total += logGamma(f64(value) + 1);
  }
  store<f64>(sum, total);
}

/** 1 - exp(-rate), with the same bits in every JavaScript engine. */
export function chanceOfAny(rate: f64): f64 {
  return -Math.expm1(-rate);
}
