import { logPoissonMass } from "../special/poisson-mass";
import { uniform } from "./stream";

/** Walks up the distribution function from `count`, whose probability is `mass`. */
function poissonByInversion(rate: f64, count: f64, mass: f64): f64 {
  let rest = uniform();
  while (rest > mass && mass > 1e-17) {
    rest -= mass;
    count += 1;
    mass *= rate / count;
  }
  return count;
}

/**
 * Hörmann, "The Transformed Rejection Method for Generating Poisson Random Variables" (PTRS).
 * Needs a rate of 10 or more.
 */
function poissonByRejection(rate: f64): f64 {
  const b = 0.931 + 2.53 * Math.sqrt(rate);
  const a = -0.059 + 0.02483 * b;
  const squeeze = 0.9277 - 3.6224 / (b - 2);
  while (true) {
    const u = uniform() - 0.5;
    const v = uniform();
    const edge = 0.5 - Math.abs(u);
    const count = Math.floor(((2 * a) / edge + b) * u + rate + 0.43);
    if (edge >= 0.07 && v <= squeeze) return count;
    if (count < 0 || (edge < 0.013 && v > edge)) continue;
    const hat = (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b);
    if (Math.log(v * hat) <= logPoissonMass(count, rate)) return count;
  }
}

/** A Poisson(rate) draw, at a cost that does not grow with the rate. */
export function poisson(rate: f64): f64 {
  return rate >= 10 ? poissonByRejection(rate) : poissonByInversion(rate, 0, Math.exp(-rate));
}

/** A Poisson(rate) draw, given that it is at least 1. */
export function truncatedPoisson(rate: f64): f64 {
  if (!(rate >= 10)) return poissonByInversion(rate, 1, rate / Math.expm1(rate));
  let count: f64;
  do count = poissonByRejection(rate);
  while (count == 0);
  return count;
}
