// Geweke, "Getting It Right: Joint Distribution Tests of Posterior Simulators". A correct sweep
// leaves the joint distribution of parameters and data as it was. So parameters drawn from the
// prior must look the same after any number of rounds of "draw data, then sweep".
//
// Each trial here starts from a fresh draw of the prior. Trials are then independent, and the
// z-scores need no estimate of autocorrelation.

import { sum } from "./simulate.js";

/** With a few dozen statistics, a correct sampler passes this at all but one seed in a thousand. */
export const GEWEKE_LIMIT = 4.2;

function moments(values) {
  const mean = sum(values) / values.length;
  const variance = sum(values.map((value) => (value - mean) ** 2)) / (values.length - 1);
  return { mean, squaredError: variance / values.length };
}

/**
 * The largest z-score over a model's statistics. The model gives `drawPrior()`, `drawData(state)`,
 * `sweep(state, data)`, which may be async, and `statistics(state, data)`, a list of numbers.
 */
export async function gewekeScore(model, { trials = 1500, rounds = 4 } = {}) {
  const forward = [];
  const swept = [];
  while (swept.length < trials) {
    const fresh = model.drawPrior();
    forward.push(model.statistics(fresh, model.drawData(fresh)));
    let state = model.drawPrior();
    let data;
    for (let round = 0; round < rounds; round++) {
      data = model.drawData(state);
      state = await model.sweep(state, data);
    }
    swept.push(model.statistics(state, data));
  }
  const scores = forward[0].map((_, index) => {
    const [a, b] = [forward, swept].map((rows) => moments(rows.map((row) => row[index])));
    return Math.abs(a.mean - b.mean) / Math.sqrt(a.squaredError + b.squaredError);
  });
  return Math.max(...scores);
}
