// Gamma draws in float64, and the distributions that are ratios of them.

import { F64s, at64 } from "../memory";
import { uniform } from "./stream";
import { exponential, normal } from "./ziggurat";

/** Draws too small for float64 come back as this, so that their logs and inverses are finite. */
const SMALLEST: f64 = f64.MIN_NORMAL_VALUE;

/**
 * Gamma(shape, 1) for a shape of 1 or more, by Marsaglia and Tsang, "A Simple Method for Generating
 * Gamma Variables". The log of the chance of acceptance is -3 centre ∫ s³ / (1 + s) ds over [0, t].
 * Holding the denominator at its least gives a squeeze that tightens as the shape grows, so the
 * full test, which cancels at huge shapes, is not reached there. @inline
 */
function gammaFromOne(shape: f64): f64 {
  const centre = shape - 1.0 / 3;
  const scale = 1 / Math.sqrt(9 * centre);
  let t: f64;
  while (true) {
    const x = normal();
    const u = uniform();
    t = x * scale;
    if (x * x * (x * x) < u * centre * (108 + 54 * (t - Math.abs(t)))) break;
    if (t <= -1) continue;
    const logChance = 3 * centre * (Math.log1p(t) - t * (1 - t * (0.5 - t / 3)));
    if (!(Math.log(1 - u) > logChance)) break;
  }
  return centre * (1 + t) * ((1 + t) * (1 + t));
}

/** A Gamma(shape, rate) draw. Below 1, Gamma(shape) is Gamma(shape + 1) exp(-E / shape). @inline */
export function gamma(shape: f64, rate: f64): f64 {
  const small = shape < 1;
  let draw = gammaFromOne(shape + f64(small)) / rate;
  if (small) {
    const shrink = exponential() / shape;
    draw = shrink < 700 ? draw * Math.exp(-shrink) : Math.exp(Math.log(draw) - shrink);
  }
  return draw < SMALLEST ? SMALLEST : draw;
}

/** Gamma(shape, 1), for callers that gain nothing from their own copy of `gamma`. */
export function standardGamma(shape: f64): f64 {
  return gamma(shape, 1);
}

/** The log of a Gamma(shape, 1) draw. It is finite for shapes down to 1e-300. */
export function logOfGamma(shape: f64): f64 {
  if (shape >= 1) return Math.log(standardGamma(shape));
  return Math.log(standardGamma(shape + 1)) - exponential() / shape;
}

/** A Beta(first, second) draw. Small shapes go through logs, where both gammas could underflow. */
export function beta(first: f64, second: f64): f64 {
  const odds =
    first < 0.1 || second < 0.1
      ? Math.exp(logOfGamma(second) - logOfGamma(first))
      : standardGamma(second) / standardGamma(first);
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
