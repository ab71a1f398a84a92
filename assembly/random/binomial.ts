import { logPoissonMass } from "../special/poisson-mass";
import { uniform } from "./stream";

/** Walks up the distribution function from zero, in about `trials × chance` steps. */
function binomialByInversion(trials: f64, chance: f64): f64 {
  const odds = chance / (1 - chance);
  let mass = Math.exp(trials * Math.log1p(-chance));
  let rest = uniform();
  let count: f64 = 0;
  while (rest > mass && mass > 0 && count < trials) {
    rest -= mass;
    mass *= (odds * (trials - count)) / (count + 1);
    count += 1;
  }
  return count;
}

/** The log of the binomial mass, up to a constant, in a form that holds for huge `trials`. */
function logWeight(count: f64, trials: f64, chance: f64): f64 {
  const mean = trials * chance;
  return logPoissonMass(count, mean) + logPoissonMass(trials - count, trials - mean);
}

/** Hörmann, "The Generation of Binomial Random Variates" (BTRS). Needs a mean of 10 or more. */
function binomialByRejection(trials: f64, chance: f64): f64 {
  const spread = Math.sqrt(trials * chance * (1 - chance));
  const b = 1.15 + 2.53 * spread;
  const a = -0.0873 + 0.0248 * b + 0.01 * chance;
  const squeeze = 0.92 - 4.2 / b;
  const mode = Math.floor((trials + 1) * chance);
  while (true) {
    const u = uniform() - 0.5;
    const v = uniform();
    const edge = 0.5 - Math.abs(u);
    const count = Math.floor(((2 * a) / edge + b) * u + trials * chance + 0.5);
    if (count < 0 || count > trials) continue;
    if (edge >= 0.07 && v <= squeeze) return count;
    const hat = ((2.83 + 5.1 / b) * spread) / (a / (edge * edge) + b);
    const logRatio = logWeight(count, trials, chance) - logWeight(mode, trials, chance);
    if (Math.log(v * hat) <= logRatio) return count;
  }
}

/** A Binomial(trials, chance) draw, at a cost that does not grow with `trials`. */
export function binomial(trials: f64, chance: f64): f64 {
  if (chance > 0.5) return trials - binomial(trials, 1 - chance);
  if (!(chance > 0)) return 0;
  return trials * chance >= 10
    ? binomialByRejection(trials, chance)
    : binomialByInversion(trials, chance);
}
