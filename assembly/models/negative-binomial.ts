// The updates and the objective of a negative binomial factorization, in which
// factor[r, k] ~ Gamma(shape, rate). sparse/allocate-exposed.ts gives `counts` and `exposed`.
//
// Each update writes its block's `sums`: `stride` column totals, then its terms of the objective.

import { add, addLanesTo64, div, firstLanes, mul, sumLanes } from "../lanes";
import { F32s, F64s, I32s, addTo64, at32, at64, rowAt } from "../memory";
import { HALF_LOG_TWO_PI, logGamma } from "../special/log-gamma";
import { boundTerm, floorFactor, geometricMean } from "./gamma-factors";

/** Nothing holds the scale of a maximum-likelihood factor, so it is kept in float32's range. @inline */
function boundMean(mean: v128, real: v128): v128 {
  return floorFactor(f32x4.pmin(f32x4.splat(1e16), mean), real);
}

/**
 * With `weights` present, the coordinate-ascent update to Gamma(shape + counts, rate + exposed): it
 * writes the means, exp E[log factor], and the part of E[log prior - log q] that is free of the
 * prior's rate. Otherwise the maximum-likelihood update, counts / exposed.
 */
export function updateExposed(
  start: i32,
  end: i32,
  counts: F32s,
  exposed: F32s,
  means: F32s,
  weights: F32s,
  factors: i32,
  stride: i32,
  shape: f64,
  rate: F32s,
  sums: F64s,
): void {
  memory.fill(sums, 0, usize(stride + 1) << 3);
  const prior = f32x4.splat(weights ? f32(shape) : 0);
  const priorRate = f32x4.splat(weights ? load<f32>(rate) : 1e-30);
  let bound = f64(end - start) * f64(factors) * (HALF_LOG_TWO_PI - logGamma(shape));
  for (let row = start; row < end; row++) {
    let terms = f32x4.splat(0);
    for (let factor = 0; factor < factors; factor += 4) {
      const real = firstLanes(factors - factor);
      const entry = at32(rowAt(0, row, stride), factor);
      const count = v128.load(counts + entry);
      const scale = div(f32x4.splat(1), add(priorRate, v128.load(exposed + entry)));
      const mean = boundMean(mul(add(count, prior), scale), real);
      v128.store(means + entry, mean);
      addLanesTo64(at64(sums, factor), mean);
      if (!weights) continue;
      v128.store(weights + entry, boundMean(geometricMean(count, prior, scale), real));
      terms = add(terms, v128.and(boundTerm(count, prior, scale), real));
    }
    bound += sumLanes(terms);
  }
  if (weights) store<f64>(at64(sums, stride), bound);
}

function sumOf(totals: F64s, stride: i32): f64 {
  let sum: f64 = 0;
  for (let factor = 0; factor < stride; factor++) sum += load<f64>(at64(totals, factor));
  return sum;
}

/** The prior's rate that maximises the bound. `totalShape` is its shape times rows times factors. */
export function learnRate(
  start: i32,
  _end: i32,
  totals: F64s,
  stride: i32,
  totalShape: f64,
  rate: F32s,
): void {
  store<f32>(at32(rate, start), f32(totalShape / sumOf(totals, stride)));
}

/** Adds to trace[start] one side's E[log prior - log q], from its `sums`. */
export function addPriorTerms(
  start: i32,
  _end: i32,
  totals: F64s,
  stride: i32,
  totalShape: f64,
  rate: F32s,
  trace: F64s,
): void {
  const priorRate: f64 = load<f32>(rate);
  const ofRate = totalShape * Math.log(priorRate) - priorRate * sumOf(totals, stride);
  addTo64(at64(trace, start), load<f64>(at64(totals, stride)) + ofRate);
}

/** trace[start] = the cells' score + Σ log(Γ(y + α) / Γ(α)) - Σ log y! */
export function recordLikelihood(
  start: i32,
  _end: i32,
  score: F64s,
  risingLogs: F64s,
  logFactorials: F64s,
  trace: F64s,
): void {
  store<f64>(
    at64(trace, start),
    load<f64>(score) + (load<f64>(risingLogs) - load<f64>(logFactorials)),
  );
}

/** sum = Σ log(Γ(y + α) / Γ(α)) over the non-zeros of a block of rows. */
export function sumRisingLogs(
  start: i32,
  end: i32,
  offsets: I32s,
  values: F32s,
  dispersion: f32,
  sum: F64s,
): void {
  const first = load<i32>(at32(offsets, start));
  const last = load<i32>(at32(offsets, end));
  let total = -f64(last - first) * logGamma(dispersion);
  for (let cell = first; cell < last; cell++)
    total += logGamma(f64(load<f32>(at32(values, cell))) + dispersion);
  store<f64>(sum, total);
}
