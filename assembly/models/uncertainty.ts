// A positive quantity whose mean and variance are known, treated as gamma distributed.

import { div, mul } from "../lanes";
import { F32s, at32 } from "../memory";
import { gamma4 } from "../random/gamma4";
import { openStream } from "../random/stream";
import { logGamma } from "../special/log-gamma";

/** Replaces means [start, end), and up to three after them, by gamma draws. */
export function drawAround(
  start: i32,
  end: i32,
  means: F32s,
  variances: F32s,
  seed: f64,
  step: f64,
): void {
  openStream(seed, step, start);
  for (let index = start; index < end; index += 4) {
    const mean = v128.load(at32(means, index));
    const ratio = mul(mean, div(mean, v128.load(at32(variances, index))));
    // In this order of operands, pmax and pmin also replace the NaN of a padding lane.
    const shape = f32x4.pmin(f32x4.splat(1e6), f32x4.pmax(f32x4.splat(1e-3), ratio));
    v128.store(at32(means, index), mul(mean, div(gamma4(shape), shape)));
  }
}

/** P(Gamma(shape, 1) ≤ x), by its power series, whose terms are all positive. */
function gammaChance(shape: f64, x: f64): f64 {
  let term: f64 = 1;
  let sum: f64 = 1;
  for (let next = shape + 1; term > sum * 1e-16; next += 1) {
    term *= x / next;
    sum += term;
  }
  return sum * Math.exp(shape * Math.log(x) - x - logGamma(shape + 1));
}

/**
 * A quantile of the gamma distribution with a mean of 1, by bisection. Above a shape of 10,000 the
 * distribution is nearly normal, and the quantile at that shape is drawn in towards the mean.
 */
export function gammaQuantile(shape: f64, chance: f64): f64 {
  if (shape > 1e4) return 1 + (gammaQuantile(1e4, chance) - 1) * Math.sqrt(1e4 / shape);
  let low: f64 = 1e-100;
  let high = shape + 10 * Math.sqrt(shape) + 40;
  for (let halving = 0; halving < 48; halving++) {
    const middle = Math.sqrt(low * high);
    if (gammaChance(shape, middle) < chance) low = middle;
    else high = middle;
  }
  return high / shape;
}
