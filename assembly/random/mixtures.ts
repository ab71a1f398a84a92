// Distributions built from Poisson and gamma draws.

import { logPoissonMass } from "../special/poisson-mass";
import { gamma } from "./gamma";
import { poisson } from "./poisson";
import { uniform } from "./stream";

/** A draw with mass ∝ Γ(shape + n) chanceⁿ / n!, whose mean is shape × chance / (1 - chance). */
export function negativeBinomial(shape: f64, chance: f64): f64 {
  return poisson(gamma(shape, 1) * (chance / (1 - chance)));
}

/** Gamma(n, rate) with n ~ Poisson(intensity), which is exactly 0 when n is. */
export function poissonRandomisedGamma(intensity: f64, rate: f64): f64 {
  const shape = poisson(intensity);
  return shape == 0 ? 0 : gamma(shape, rate);
}

/** The Poisson(rate) mass at `count` over that at `mode`. */
function massRatio(count: f64, mode: f64, rate: f64): f64 {
  if (!(Math.abs(count - mode) < 16 && mode < 1e15)) {
    return Math.exp(logPoissonMass(count, rate) - logPoissonMass(mode, rate));
  }
  let ratio: f64 = 1;
  for (let next = mode + 1; next <= count; next += 1) ratio *= rate / next;
  for (let next = mode; next > count; next -= 1) ratio *= next / rate;
  return ratio;
}

/**
 * A draw with mass ∝ (alpha / 2)²ⁿ / (n! (n - 1)!) on n ≥ 1 (Zhou, Cong and Chen, "Augmentable
 * Gamma Belief Networks"). That is the product of the Poisson(alpha / 2) masses at n - 1 and n: the
 * first proposes and the second accepts, more than half of the time.
 */
export function truncatedBessel(alpha: f64): f64 {
  const rate = 0.5 * alpha;
  const mode = Math.max(Math.floor(rate), 1);
  let count: f64;
  do count = poisson(rate) + 1;
  while (uniform() > massRatio(count, mode, rate));
  return count;
}
