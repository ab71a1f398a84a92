// What every runtime is asked to do. The answers must be the same everywhere.

import { events } from "./events.js";

export async function digest(bytes) {
  const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
  return Array.from(hash, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

const FITS = [
  ["PoissonFactorization", { factors: 10, iterations: 6 }],
  ["PoissonFactorization", { factors: 10, iterations: 6, method: "gibbs", chains: 3 }],
];

/** Fits, saves, loads and queries each model. */
export async function scenario(countfold, workers) {
  const answers = [];
  const runs = [];
  for (const [name, options] of FITS) {
    const model = await countfold[name].fit(events(), { ...options, workers });
    const loaded = await countfold[name].load(model.save());
    answers.push({
      saved: await digest(model.save()),
      known: loaded.recommend("user 3", { limit: 3 }),
      stranger: loaded.recommend({ history: ["item 1", "item 2"] }, { limit: 3 }),
    });
    runs.push(model.info);
  }
  const distinct = (field) => [...new Set(runs.map((info) => info[field]))].join(" | ");
  return { answers, device: distinct("device"), reason: distinct("deviceReason") };
}
