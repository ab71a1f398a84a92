// Fits, saves, loads and queries many times. Prints the memory in use after each quarter, in MB.

import { setTimeout as pause } from "node:timers/promises";
import * as countfold from "countfold";
import { events } from "./events.js";

const [name, rounds, options] = JSON.parse(process.argv[2]);
const data = events({ users: 30, items: 20, perUser: 4 });
const samples = [];
for (let round = 1; round <= rounds; round++) {
  const model = await countfold[name].fit(data, { ...options, seed: round });
  (await countfold[name].load(model.save())).recommend({ history: [data[0][1]] });
  if (round % (rounds / 4) > 0) continue;
  // Finalizers run between collections, and free more.
  for (let pass = 0; pass < 3; pass++) await pause(30).then(() => globalThis.gc());
  const { rss, heapUsed, external } = process.memoryUsage();
  samples.push({ resident: rss / 1e6, held: (heapUsed + external) / 1e6 });
}
console.log(JSON.stringify(samples));
