// The posterior around a rate. Each chain is one mode of it, chosen with the chain's share. Within
// a chain each factor is gamma distributed, with a rate of its row's activity plus the other side's
// total. The neighbour term is taken as known.

import { hashToUnit } from "../../data/holdout.js";
import { factorsOf, type Span } from "./factors.js";
import type { Profile, Scorer } from "./scorer.js";

/** The variances of a row's factors in one chain. */
function variancesOf(
  { chain, first }: Span,
  row: Float32Array,
  otherTotals: Float32Array,
): Float64Array {
  const { shape, activityShape, activityRate } = chain.priors;
  const means = Float64Array.from(row.subarray(first, first + chain.factors));
  const activity =
    (activityShape + chain.factors * shape) / means.reduce((a, b) => a + b, activityRate);
  return means.map((mean, factor) => mean / (activity + otherTotals[first + factor]));
}

function rateVariance({ state, table }: Scorer, user: Float32Array, item: number): number {
  const target = factorsOf(state.itemFactors, item, table.width);
  const modes = table.spans.map((span) => {
    const { chain, first } = span;
    const ofUser = variancesOf(span, user, state.itemTotals);
    const ofItem = variancesOf(span, target, state.userTotals);
    let mean = 0;
    let variance = 0;
    for (let factor = 0; factor < chain.factors; factor++) {
      const [a, b] = [user[first + factor], target[first + factor]];
      mean += a * b;
      variance += ofUser[factor] * (ofItem[factor] + b * b) + ofItem[factor] * a * a;
    }
    return {
      share: chain.share,
      mean: mean * chain.scale,
      variance: variance * chain.scale * chain.scale,
    };
  });
  const centre = modes.reduce((sum, { share, mean }) => sum + share * mean, 0);
  return modes.reduce(
    (sum, { share, mean, variance }) =>
      sum + share * (variance + (mean - centre) * (mean - centre)),
    0,
  );
}

/** With no history the rate is a share of users, which is as uncertain as a count of them. */
function popularityVariance(share: number, users: number): number {
  return share / users;
}

/** The central interval of the gamma distribution with the rate's mean and variance. */
export function rateInterval(
  scorer: Scorer,
  profile: Profile,
  item: number,
  { level, users }: { level: number; users: number },
): { mean: number; low: number; high: number } {
  const mean = scorer.rate(profile, item);
  const known = profile.history.columns.length > 0;
  const variance = known
    ? rateVariance(scorer, profile.factors, item)
    : popularityVariance(mean, users);
  if (!(variance > 0 && mean > 0)) return { mean, low: mean, high: mean };
  const shape = Math.max((mean * mean) / variance, 1e-3);
  const quantile = (chance: number): number =>
    mean * scorer.table.functions.gammaQuantile(shape, chance);
  // A very skewed distribution has its mean outside its central interval, which is then stretched.
  const [low, high] = [quantile((1 - level) / 2), quantile((1 + level) / 2)];
  return { mean, low: Math.min(low, mean), high: Math.max(high, mean) };
}

function pickChain(spans: readonly Span[], point: number): Span {
  let passed = 0;
  return spans.find(({ chain }) => (passed += chain.share) > point) ?? spans[0];
}

/** One draw of all items' rates, for Thompson sampling. `turn` tells the people of a batch apart. */
export function drawRates(
  scorer: Scorer,
  profile: Profile,
  { seed, turn, users }: { seed: number; turn: number; users: number },
): Float32Array {
  const { state, table } = scorer;
  if (profile.history.columns.length === 0) {
    const variances = state.popularity.map((share) => popularityVariance(share, users));
    return table.draw(state.popularity, variances, seed, 2 * turn);
  }
  const span = pickChain(table.spans, hashToUnit(seed, turn, 0));
  const { chain, first } = span;
  const own = profile.factors.subarray(first, first + chain.factors);
  const ownVariances = Float32Array.from(variancesOf(span, profile.factors, state.itemTotals));
  const forMeans = new Float32Array(table.width);
  forMeans.set(
    table.draw(own, ownVariances, seed, 2 * turn).map((drawn) => drawn * chain.scale),
    first,
  );
  // Given the user's draw, an item's variance is linear in its factors too, less its small activity.
  const forVariances = forMeans.map(
    (value, factor) => (value * value) / (1 + state.userTotals[factor]),
  );
  const [means, variances] = table
    .multiply([forMeans, forVariances])
    .map((window) => window.slice());
  const rates = table.draw(means, variances, seed, 2 * turn + 1);
  scorer.addNeighbours(profile.history, rates);
  return rates;
}
