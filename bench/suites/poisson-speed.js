// PoissonFactorization beside its peers, on MovieLens 1M with 32 factors.

import { PoissonFactorization } from "../../dist/index.js";
import { askAbout, loadSets, secondsPerQuery } from "../lib/interactions.js";
import { atLeast, atMost, median, printTable } from "../lib/report.js";

const FACTORS = 32;
const ROUNDS = 5;

/** Seconds an iteration, over iterations 20 to 100, by which time the compiler has warmed up. */
async function secondsPerIteration(matrix, options) {
  const times = [];
  const onProgress = () => times.push(performance.now());
  const fixed = { factors: FACTORS, iterations: 100, tolerance: 0, workers: 0, onProgress };
  await PoissonFactorization.fit(matrix, { ...fixed, ...options });
  return (times[99] - times[19]) / 80 / 1e3;
}

const OURS = {
  variational: {},
  "variational, Bernoulli link": { link: "bernoulli" },
  Gibbs: { method: "gibbs" },
  "Gibbs, Bernoulli link": { method: "gibbs", link: "bernoulli" },
  "variational, two workers": { workers: 2 },
  "Gibbs, two workers": { method: "gibbs", workers: 2 },
};

export async function run(context) {
  for (const set of loadSets(context, ["ml-1m-implicit"])) {
    const matrix = set.all();
    const ask = askAbout(context.peers, matrix);
    const model = await PoissonFactorization.fit(matrix, { factors: FACTORS, iterations: 20 });

    // Everything takes its turn in every round, so that a slow spell falls on all alike.
    const rounds = [];
    while (rounds.length < ROUNDS) {
      const round = {};
      for (const [name, options] of Object.entries(OURS)) {
        round[name] = await secondsPerIteration(matrix, options);
      }
      for (const library of ["sklearn", "hpfrec"]) {
        round[library] = ask(library, { task: "iteration", library, factors: FACTORS });
      }
      round.query = secondsPerQuery(model, model.userIds);
      round.implicit = ask("implicit", { task: "query", factors: FACTORS });
      rounds.push(round);
    }
    const typical = (name) => median(rounds.map((round) => round[name] ?? NaN));
    const perCell = (name) => [name, (1e9 * typical(name)) / matrix.shape.nonZeros];
    const names = [...Object.keys(OURS), "sklearn", "hpfrec"];
    printTable("One iteration", ["", "ns per non-zero"], names.map(perCell));
    const queries = [
      ["countfold", 1e6 * typical("query")],
      ["implicit", 1e6 * typical("implicit")],
    ];
    printTable("One top-10 query", ["", "µs"], queries);

    const ratio = (above, below, check, target) => {
      const value = median(rounds.map((round) => round[above] / round[below]));
      return [`${above} / ${below}`, value, check(value, target)];
    };
    printTable(
      `Ratios of times, median of ${ROUNDS} rounds`,
      ["", "ratio", "target"],
      [
        ratio("sklearn", "variational", atLeast, 10),
        ratio("hpfrec", "variational", atLeast, 60),
        ratio("Gibbs", "variational", atMost, 3),
        ratio("Gibbs, Bernoulli link", "variational, Bernoulli link", atMost, 3),
        ratio("variational", "variational, two workers", atLeast, 1.6),
        ratio("Gibbs", "Gibbs, two workers", atLeast, 1.6),
        ratio("query", "implicit", atMost, 1),
      ],
    );
  }
}
