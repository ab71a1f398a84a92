// Time and memory as simulated data grows to ten million non-zeros, and with one very busy user.

import { CountMatrix, PoissonFactorization, Recommender } from "../../dist/index.js";
import { printTable, timed } from "../lib/report.js";

const FACTORS = 32;
const PER_USER = 100;

/** Each user has a hundred distinct items, skewed to the popular. One more may have `busy` items. */
function simulate(cells, busy = 0) {
  const items = cells / 500;
  const [rows, columns] = [0, 1].map(() => new Int32Array(cells + busy));
  let state = 1;
  const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647;
  for (let user = 0; user < cells / PER_USER; user++) {
    const own = new Set();
    while (own.size < PER_USER) own.add(Math.floor(items * uniform() ** 2));
    rows.fill(user, user * PER_USER, (user + 1) * PER_USER);
    columns.set([...own], user * PER_USER);
  }
  rows.fill(-1, cells);
  for (let item = 0; item < busy; item++) columns[cells + item] = item;
  return CountMatrix.from({ rows, columns });
}

async function measureSize(cells) {
  const matrix = simulate(cells);
  const options = { factors: FACTORS, iterations: 30, tolerance: 0, workers: 0 };
  const poisson = await timed(() => PoissonFactorization.fit(matrix, options));
  const quick = await timed(() => Recommender.fit(matrix, { effort: "quick" }));
  const { shape, memoryBytes } = poisson.result.info;
  // Each row has its counts and its weights, in float32.
  const factorBytes = 2 * 4 * FACTORS * (shape.rows + shape.columns);
  return [
    cells,
    (1e9 * poisson.cpu) / cells / 30,
    (memoryBytes - factorBytes) / cells,
    (1e6 * quick.cpu) / cells,
  ];
}

async function measureDefault(cells) {
  const matrix = simulate(cells);
  const { result, seconds, cpu } = await timed(() => Recommender.fit(matrix));
  printTable(
    "The default Recommender",
    ["non-zeros", "seconds", "CPU seconds", "largest WebAssembly memory, MB"],
    [[cells, seconds, cpu, result.info.memoryBytes / 1e6]],
  );
}

export async function run() {
  const sizes = [];
  for (const cells of [1e5, 1e6, 1e7]) sizes.push(await measureSize(cells));
  printTable(
    "Growth with the data, for each non-zero",
    [
      "non-zeros",
      "variational, ns an iteration with set-up",
      "WebAssembly bytes beyond the factors",
      "quick Recommender, CPU µs",
    ],
    sizes,
  );
  await measureDefault(1e7);
  const busy = [];
  for (const items of [0, 25000, 50000, 100000]) {
    const matrix = simulate(1e5, items);
    busy.push([items, (await timed(() => Recommender.fit(matrix, { effort: "quick" }))).cpu]);
  }
  printTable(
    "One busy user beside 100,000 other records",
    ["their items", "quick Recommender, CPU seconds"],
    busy,
  );
}
