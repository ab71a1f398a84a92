import { HALF_LOG_TWO_PI, STIRLING_FROM, logGamma, stirlingTail } from "./log-gamma";

/** count log(count / rate) - count + rate, by a series where the two are close and it cancels. */
function deviance(count: f64, rate: f64): f64 {
  const gap = count - rate;
  const ratio = gap / (count + rate);
  const square = ratio * ratio;
  if (square > 1e-4) return count * Math.log(count / rate) - gap;
  const series = square * (1.0 / 3 + square * (1.0 / 5 + square * (1.0 / 7 + square / 9)));
  return ratio * (gap + 2 * count * series);
}

/**
 * log(rate^count e^-rate / count!), in the form of Loader, "Fast and Accurate Computation of
 * Binomial Probabilities". The plain formula loses every digit by a rate of 1e15.
 */
export function logPoissonMass(count: f64, rate: f64): f64 {
  if (count < STIRLING_FROM) return count * Math.log(rate) - rate - logGamma(count + 1);
  return -deviance(count, rate) - stirlingTail(count) - HALF_LOG_TWO_PI - 0.5 * Math.log(count);
}
