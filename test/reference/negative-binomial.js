// Negative binomial factorization on dense arrays, with every latent variable written out.

import { dot, sum } from "../support/simulate.js";
import { entropy, mean, meanLog, meanLogPrior } from "./poisson.js";
import { logGamma } from "./special.js";

const transposed = (rows) => rows[0].map((_, column) => rows.map((row) => row[column]));

/** The multiplicative update of one side, for maximum likelihood. */
function majorise(counts, own, other, dispersion) {
  return own.map((factors, row) => {
    const weighted = (k, weight) =>
      sum(
        other.map(
          (theirs, column) => weight(counts[row][column], dot(factors, theirs)) * theirs[k],
        ),
      );
    return factors.map(
      (factor, k) =>
        (factor * weighted(k, (y, m) => y / m)) /
        weighted(k, (y, m) => (y + dispersion) / (m + dispersion)),
    );
  });
}

/** One iteration on tables of numbers, with the log likelihood of the state that it started from. */
export function iterateLikelihood({ users, items }, counts, { dispersion }) {
  const logMass = (y, m) =>
    logGamma(y + dispersion) -
    logGamma(dispersion) -
    logGamma(y + 1) +
    y * Math.log(m / (m + dispersion)) +
    dispersion * Math.log(dispersion / (m + dispersion));
  const objective = sum(
    counts.flatMap((row, user) => row.map((y, item) => logMass(y, dot(users[user], items[item])))),
  );
  const newUsers = majorise(counts, users, items, dispersion);
  return {
    users: newUsers,
    items: majorise(transposed(counts), items, newUsers, dispersion),
    objective,
  };
}

/** The posterior of one cell's exposure, and the weights of its allocation. */
function cellOf(y, own, other, dispersion) {
  const rate = dot(own.map(mean), other.map(mean));
  const weights = own.map((factor, k) => Math.exp(meanLog(factor) + meanLog(other[k])));
  return { rate, weights, exposure: { shape: dispersion + y, rate: dispersion + rate } };
}

function ascend(counts, own, other, prior, dispersion) {
  return own.map((factors, row) => {
    const cells = other.map((theirs, column) =>
      cellOf(counts[row][column], factors, theirs, dispersion),
    );
    return factors.map((_, k) => ({
      shape:
        prior.shape +
        sum(cells.map(({ weights }, column) => (counts[row][column] * weights[k]) / sum(weights))),
      rate:
        prior.rate +
        sum(cells.map(({ exposure }, column) => mean(exposure) * mean(other[column][k]))),
    }));
  });
}

export function learnedRate(items, shape) {
  return shape / (sum(items.flat().map(mean)) / items.flat().length);
}

/** One iteration on tables of { shape, rate }, with the bound of the state that it started from. */
export function iterateBound({ users, items }, counts, { dispersion, shape }) {
  const itemRate = learnedRate(items, shape);
  const divergence = (x, priorShape, rate) =>
    meanLogPrior(x, priorShape, rate, Math.log(rate)) + entropy(x);
  const ofCells = counts.flatMap((row, user) =>
    row.map((y, item) => {
      const { rate, weights, exposure } = cellOf(y, users[user], items[item], dispersion);
      const ofCount =
        y * (meanLog(exposure) + Math.log(sum(weights))) - mean(exposure) * rate - logGamma(y + 1);
      return ofCount + divergence(exposure, dispersion, dispersion);
    }),
  );
  const objective =
    sum(ofCells) +
    sum(users.flat().map((x) => divergence(x, shape, shape))) +
    sum(items.flat().map((x) => divergence(x, shape, itemRate)));
  const newUsers = ascend(counts, users, items, { shape, rate: shape }, dispersion);
  const newItems = ascend(
    transposed(counts),
    items,
    newUsers,
    { shape, rate: itemRate },
    dispersion,
  );
  return { users: newUsers, items: newItems, objective };
}
