// What every runtime is asked to do. The answers must be the same everywhere.

import { digest } from "./digest.js";
import { events } from "./events.js";
import { FILES } from "./files.js";

const FITS = [
  ["PoissonFactorization", {}, { factors: 10, iterations: 6 }],
  ["PoissonFactorization", {}, { factors: 10, iterations: 6, method: "gibbs", chains: 3 }],
  ["Recommender", { users: 200, items: 100, perUser: 15 }, { effort: "quick" }],
];

async function readFiles({ readCounts }) {
  const read = {};
  for (const file of FILES) {
    const { counts, report } = await readCounts(
      Uint8Array.from(atob(file), (c) => c.charCodeAt(0)),
    );
    read[report.format] = [counts.get(1, 1), counts.get(1, 2), counts.get(2, 2)];
  }
  return read;
}

function drawNumbers({ Random, digamma }) {
  const random = new Random(7);
  const draws = [
    random.gamma(0.3, 2, 500),
    random.polyaGamma(2, 1.5, 500),
    random.poisson(40, 500),
  ];
  return digest(Float64Array.of(...draws.flatMap((some) => [...some]), digamma(0.1)));
}

/** Fits, saves, loads and queries each model, reads a file of each format, and draws numbers. */
export async function scenario(countfold, workers) {
  const models = [];
  const runs = [];
  for (const [name, size, options] of FITS) {
    const model = await countfold[name].fit(events(size), { ...options, workers });
    const loaded = await countfold[name].load(model.save());
    models.push({
      saved: await digest(model.save()),
      known: loaded.recommend("user 3", { limit: 3 }),
      stranger: loaded.recommend({ history: ["item 1", "item 2"] }, { limit: 3 }),
    });
    runs.push(model.info);
  }
  const answers = {
    models,
    files: await readFiles(countfold),
    draws: await drawNumbers(countfold),
  };
  const distinct = (field) => [...new Set(runs.map((info) => info[field]))].join(" | ");
  return { answers, device: distinct("device"), reason: distinct("deviceReason") };
}
