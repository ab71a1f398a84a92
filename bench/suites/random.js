// countfold/random beside numpy, scipy, polyagamma and @stdlib, and its accuracy at 10 million draws.

import * as countfold from "../../dist/random.js";
import {
  CASES,
  LIMIT,
  drawsFor,
  fitScore,
  polyaGammaScores,
} from "../../test/random/statistics.js";
import { atLeast, atMost, median, printTable } from "../lib/report.js";

const SIZE = 100_000;
/** A task is called again and again for this long, and its quickest call counts. */
const SECONDS = 0.5;
const ROUNDS = 3;
const MANY = 10_000_000;

const random = new countfold.Random(1);
const Z = random.normal(0, 2, SIZE);
const X = random.gamma(1, 0.2, SIZE);

/** `peer` is a Python library and its name for the function; `target` is a ratio of speeds. */
const GAMMA = { method: "gamma", peer: ["numpy", "gamma"], stdlib: "random-base-gamma", target: 2 };
const POLYA_GAMMA = { method: "polyaGamma", peer: ["polyagamma", "random_polyagamma"] };
const TASKS = [
  ...[0.1, 0.5, 2.7, 100, X].map((shape) => ({ ...GAMMA, args: [shape, 1] })),
  {
    method: "digamma",
    args: [X],
    peer: ["scipy", "digamma"],
    stdlib: "math-base-special-digamma",
    target: 2,
    isSpecial: true,
  },
  {
    method: "logGamma",
    args: [X],
    peer: ["scipy", "gammaln"],
    stdlib: "math-base-special-gammaln",
    isSpecial: true,
  },
  ...[1, 0.5, 2.7, 10].map((b) => ({ ...POLYA_GAMMA, args: [b, Z], target: 1 })),
  ...[30, 1e6].map((b) => ({ ...POLYA_GAMMA, args: [b, Z] })),
  ...[
    ["normal", 0, 1],
    ["beta", 2, 7],
    ["binomial", 1000, 0.3],
    ["poisson", 3],
    ["poisson", 1e9],
  ].map(([method, ...args]) => ({
    method,
    args,
    peer: ["numpy", method],
    stdlib: `random-base-${method}`,
  })),
  { method: "crt", args: [20, 0.5] },
  { method: "crt", args: [1e7, 0.5] },
  { method: "crt", args: [1e7, 1e7] },
  { method: "truncatedBessel", args: [3] },
  { method: "truncatedBessel", args: [1e5] },
  { method: "generalisedInverseGaussian", args: [0, 1, X] },
];

function label({ method, args }) {
  return `${method}(${args.map((arg) => (arg === Z ? "z" : arg === X ? "x" : arg)).join(", ")})`;
}

function nanosecondsEach(task) {
  const end = performance.now() + 1e3 * SECONDS;
  let least = Infinity;
  while (performance.now() < end) {
    const start = performance.now();
    task();
    least = Math.min(least, performance.now() - start);
  }
  return (1e6 * least) / SIZE;
}

async function loadStdlib() {
  const names = TASKS.flatMap((task) => task.stdlib ?? []);
  try {
    const load = async (name) => [name, (await import(`@stdlib/${name}`)).default];
    return new Map(await Promise.all(names.map(load)));
  } catch (error) {
    if (error.code !== "ERR_MODULE_NOT_FOUND") throw error;
    console.log("Skipped @stdlib: install it with `npm ci --prefix bench`.");
    return new Map();
  }
}

function timeStdlib(one, [first, second]) {
  if (!one) return NaN;
  return nanosecondsEach(() => {
    const results = new Float64Array(SIZE);
    for (let index = 0; index < SIZE; index++) {
      results[index] = one(typeof first === "number" ? first : first[index], second);
    }
  });
}

function timePeer(peers, { peer: [library, name] = [], args }) {
  if (!library) return NaN;
  const shared = args.map((arg) => (typeof arg === "number" ? arg : peers.share(arg)));
  const request = { library, name, args: shared, size: SIZE, seconds: SECONDS };
  return peers.ask(library, "random_draws.py", request) ?? NaN;
}

/** The times of countfold, the Python peer and @stdlib. */
function timeAll(task, peers, stdlib) {
  const { method, args, isSpecial } = task;
  const ours = isSpecial ? () => countfold[method](...args) : () => random[method](...args, SIZE);
  return [nanosecondsEach(ours), timePeer(peers, task), timeStdlib(stdlib.get(task.stdlib), args)];
}

async function compareSpeed(peers) {
  const stdlib = await loadStdlib();
  // Everything takes its turn in every round, so that a slow spell falls on all alike.
  const times = Array.from({ length: ROUNDS }, () =>
    TASKS.map((task) => timeAll(task, peers, stdlib)),
  );
  const rows = TASKS.map((task, index) => {
    const { peer, target } = task;
    const rounds = times.map((round) => round[index]);
    const [own, python, script] = [0, 1, 2].map((who) => median(rounds.map((round) => round[who])));
    const ratio = median(rounds.map((round) => round[1] / round[0]));
    return [
      label(task),
      own,
      ...(peer ? [peer[0], python, ratio] : ["", "", ""]),
      target ? atLeast(ratio, target) : "",
      task.stdlib ? script : "",
    ];
  });
  printTable(
    "Nanoseconds a result, with z ~ Normal(0, 2²) and x ~ Exponential(mean 5)",
    ["", "countfold", "peer", "its time", "ratio", "target", "@stdlib"],
    rows,
  );
}

function checkPolyaGamma() {
  const tilts = [0, 1, 10, 100];
  const scores = [];
  const rows = [0.001, 0.1, 0.5, 1, 2, 2.7, 10, 33, 1000, 1e6].map((b, seed) => {
    const source = new countfold.Random(seed);
    const cells = tilts.map((z) => polyaGammaScores(source.polyaGamma(b, z, MANY), b, z));
    scores.push(...cells.flat());
    return [`${b}`, ...cells.map((cell) => cell.map((score) => score.toFixed(1)).join(", "))];
  });
  printTable(
    "PG(b, z) at 10 million draws: standard errors off the mean, variance and Laplace transform",
    ["b", ...tilts.map((z) => `z = ${z}`)],
    rows,
  );
  const worst = Math.max(...scores);
  console.log(
    `\nThe largest of ${scores.length} is ${worst.toFixed(2)} (${atMost(worst, LIMIT)}).`,
  );
}

function checkFit() {
  const rows = [...new Set(CASES.map((exact) => exact.method))].map((method) => {
    const source = new countfold.Random(1);
    const scores = CASES.filter((exact) => exact.method === method).map((exact) =>
      fitScore(source[method](...exact.args, drawsFor(exact, MANY)), exact),
    );
    const worst = Math.max(...scores);
    return [method, scores.length, worst, atMost(worst, LIMIT)];
  });
  printTable(
    "Chi-squared fit to the exact distribution at 10 million draws (2 million for large CRTs), as a normal score",
    ["", "cases", "largest", "target"],
    rows,
  );
}

/** The parts, which `--sets` chooses among. */
export async function run({ peers, sets }) {
  const parts = { speed: compareSpeed, moments: checkPolyaGamma, fit: checkFit };
  for (const [name, part] of Object.entries(parts)) {
    if (!sets || sets.includes(name)) await part(peers);
  }
}
