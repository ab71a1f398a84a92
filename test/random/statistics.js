// Test statistics, each scaled so that a correct sampler gives about a standard normal score.

import { readFileSync } from "node:fs";

/** A correct sampler passes a check with this limit all but 7 times in a million. */
export const LIMIT = 4.5;

export function readFixture(name) {
  return JSON.parse(readFileSync(new URL(`../fixtures/special/${name}.json`, import.meta.url)));
}

/** The exact distributions, as cut points and the chance of a draw at or below each. */
export const CASES = readFixture("distributions");

export function caseOf(method, ...args) {
  return CASES.find((known) => known.method === method && `${known.args}` === `${args}`);
}

/** An exact table count for very many customers takes microseconds, so those cases draw fewer. */
export function drawsFor({ method, args }, usual) {
  return method === "crt" && args[0] > 1000 ? usual / 5 : usual;
}

/** Pearson's chi-squared over the bins between the cuts, by Wilson and Hilferty's cube root. */
export function fitScore(draws, { cuts, chances }) {
  const counts = new Float64Array(cuts.length + 1);
  for (let index = 0; index < draws.length; index++) {
    const draw = draws[index];
    if (!Number.isFinite(draw)) return Infinity;
    let bin = 0;
    while (bin < cuts.length && draw > cuts[bin]) bin++;
    counts[bin]++;
  }
  const statistic = counts.reduce((sum, count, bin) => {
    const expected = draws.length * ((chances[bin] ?? 1) - (chances[bin - 1] ?? 0));
    return sum + (count - expected) ** 2 / expected;
  }, 0);
  const variance = 2 / (9 * cuts.length);
  return (Math.cbrt(statistic / cuts.length) - 1 + variance) / Math.sqrt(variance);
}

/** How many standard errors the mean of f(draw) is from `expected`. */
export function meanScore(draws, expected, f = (draw) => draw) {
  let sum = 0;
  let squares = 0;
  for (let index = 0; index < draws.length; index++) {
    const error = f(draws[index], index) - expected;
    sum += error;
    squares += error * error;
  }
  return Math.abs(sum) / Math.sqrt(squares - (sum * sum) / draws.length);
}

/** The score of the correlation between two lists of uniform draws. */
export function correlationScore(first, second) {
  return meanScore(first, 0, (draw, index) => (draw - 0.5) * (second[index] - 0.5));
}

/** Entry `index` of each of the vectors that lie end to end in `draws`. */
export function columnOf(draws, width, index) {
  const column = new Float64Array(draws.length / width);
  for (let row = 0; row < column.length; row++) column[row] = draws[row * width + index];
  return column;
}

/** Scores for the mean, variance and Laplace transform of PG(b, z), against their closed forms. */
export function polyaGammaScores(draws, b, z) {
  const half = Math.abs(z) / 2;
  const mean = z === 0 ? b / 4 : (b * Math.tanh(half)) / (4 * half);
  const variance =
    z === 0 ? b / 24 : (b * (Math.tanh(half) - half / Math.cosh(half) ** 2)) / (16 * half ** 3);
  const logCosh = (x) => x + Math.log1p(Math.exp(-2 * x));
  const t = 0.5 / Math.sqrt(variance);
  const logTransform = b * (logCosh(half) - logCosh(Math.sqrt(half ** 2 + t / 2)));
  return [
    meanScore(draws, mean),
    meanScore(draws, variance, (draw) => (draw - mean) ** 2),
    meanScore(draws, 1, (draw) => Math.exp(-t * draw - logTransform)),
  ];
}

/** The largest error in a table of [arguments…, exact]: relative, or absolute below `floor`. */
export function worstError(values, rows, floor = 0) {
  const errors = rows.map((row, index) => {
    const exact = row.at(-1);
    return values[index] === exact
      ? 0
      : Math.abs(values[index] - exact) / Math.max(Math.abs(exact), floor);
  });
  return Math.max(...errors);
}
