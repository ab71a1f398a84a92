// Gamma draws in float64, and the distributions that are ratios of them.

import { F64s, at64 } from "../memory";
import { uniform } from "./stream";
import { exponential, normal } from "./ziggurat";

/** Draws too small for float64 come back as this, so that their logs and inverses are finite. */
const SMALLEST: f64 = f64.MIN_NORMAL_VALUE;

// Marsaglia and Tsang, "A Simple Method for Generating Gamma Variables": for a shape of 1 or more,
// with centre = shape - ⅓ and t a normal draw x over √(9 centre), offer centre (1 + t)³. The log of
// the chance of acceptance is -3 centre ∫ s³ / (1 + s) ds over [0, t]. Holding the denominator at
// its least gives a squeeze that tightens as the shape grows, so the full test, which cancels at
// huge shapes, is all but never reached there.

/** Finishes an attempt whose normal and uniform draws, `x` and `u`, did not pass the squeeze. */
export function gammaAfterMiss(shape: f64, x: f64, u: f64): f64 {
  const centre = shape - 1.0 / 3;
  const t = x / Math.sqrt(9 * centre);
  if (t <= -1) return gamma(shape, 1);
  const logChance = 3 * centre * (Math.log1p(t) - t * (1 - t * (0.5 - t / 3)));
  return Math.log(1 - u) > logChance ? gamma(shape, 1) : centre * (1 + t) * (1 + t) * (1 + t);
}

/** @inline */
function gammaFromOne(shape: f64): f64 {
  const centre = shape - 1.0 / 3;
  const x = normal();
  const u = uniform();
  const t = x / Math.sqrt(9 * centre);
  if (x * x * (x * x) >= u * centre * (108 + 54 * (t - Math.abs(t))))
    return gammaAfterMiss(shape, x, u);
  return centre * (1 + t) * ((1 + t) * (1 + t));
}

/** A Gamma(shape, rate) draw. Below 1, Gamma(shape) is Gamma(shape + 1) exp(-E / shape). */
export function gamma(shape: f64, rate: f64): f64 {
  const small = shape < 1;
  let draw = gammaFromOne(shape + f64(small)) / rate;
  if (small) {
    const shrink = exponential() / shape;
    draw = shrink < 700 ? draw * Math.exp(-shrink) : Math.exp(Math.log(draw) - shrink);
  }
  return draw < SMALLEST ? SMALLEST : draw;
}

/** The log of a Gamma(shape, 1) draw. It is finite for shapes down to 1e-300. */
export function logOfGamma(shape: f64): f64 {
  if (shape >= 1) return Math.log(gamma(shape, 1));
  return Math.log(gamma(shape + 1, 1)) - exponential() / shape;
}

/** A Beta(first, second) draw. Small shapes go through logs, where both gammas could underflow. */
export function beta(first: f64, second: f64): f64 {
  const odds =
    first < 0.1 || second < 0.1
      ? Math.exp(logOfGamma(second) - logOfGamma(first))
      : gamma(second, 1) / gamma(first, 1);
  return Math.max(odds < 1 ? 1 - odds / (1 + odds) : 1 / (1 + odds), SMALLEST);
}

/** draw ~ Dirichlet(shapes), normalised in logs. The two arrays may be the same one. */
export function dirichlet(shapes: F64s, length: i32, draw: F64s): void {
  let largest = -Infinity;
  for (let index = 0; index < length; index++) {
    const logDraw = logOfGamma(load<f64>(at64(shapes, index)));
    store<f64>(at64(draw, index), logDraw);
    largest = Math.max(largest, logDraw);
  }
  let total: f64 = 0;
  for (let index = 0; index < length; index++) {
    const weight = Math.exp(load<f64>(at64(draw, index)) - largest);
    store<f64>(at64(draw, index), weight);
    total += weight;
  }
  for (let index = 0; index < length; index++) {
    store<f64>(at64(draw, index), Math.max(load<f64>(at64(draw, index)) / total, SMALLEST));
  }
}
