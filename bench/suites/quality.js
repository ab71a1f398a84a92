// Held-out quality beside the peers' defaults, and CPU time beside one default fit of implicit's ALS.

import { PoissonFactorization, Recommender, evaluate, rankingMetrics } from "../../dist/index.js";
import { askAbout, loadSets } from "../lib/interactions.js";
import { atLeast, atMost, mean, printTable, timed } from "../lib/report.js";

const SEEDS = [1, 2, 3];

/** `disco` is the figure of disco-rec 0.2.0's defaults; docs/benchmarks.md gives those of `best`. */
const TARGETS = {
  "ml-100k": { poisson: 0.39, disco: 0.408, balanced: 0.44, best: 0.458 },
  "lastfm-2k": { poisson: 0.175, disco: 0.203, balanced: 0.245, best: 0.272 },
  "ml-1m-implicit": { disco: 0.352, balanced: 0.42, best: 0.439 },
  gowalla: { balanced: 0.18, best: 0.1825 },
  "ml-latest-small": {},
};

/** Scores lists of item positions by the rules that `evaluate` follows. */
function scoreLists({ train, test, limit, metric }, lists) {
  const items = new Set(train.columnIds);
  const relevant = new Map(train.rowIds.map((user) => [user, []]));
  for (const [user, item] of test) if (items.has(item)) relevant.get(user)?.push(item);
  const scores = train.rowIds.flatMap((user, row) => {
    const ranked = lists[row].map((position) => train.columnIds[position]);
    return relevant.get(user).length > 0
      ? rankingMetrics(ranked, relevant.get(user), { limit })[metric]
      : [];
  });
  return mean(scores);
}

function runPeer(set, ask, library, seed, binary) {
  const answer = ask(library, { task: "defaults", library, seed, binary, limit: set.limit });
  return answer && { score: scoreLists(set, answer.lists), cpu: answer.seconds };
}

async function runOurs({ train, test, limit, metric }, Model, options) {
  const { result, ...times } = await timed(() => Model.fit(train, options));
  const { model, popularity } = await evaluate(result, test, { limit });
  return { score: model[metric].mean, popularity: popularity[metric].mean, ...times };
}

async function measure(set, peers, efforts) {
  const ask = askAbout(peers, set.train);
  const runs = {};
  const add = (name, result) => (runs[name] ??= []).push(result ?? {});
  for (const seed of SEEDS) {
    add("implicit ALS", runPeer(set, ask, "implicit", seed, false));
    for (const effort of efforts) add(effort, await runOurs(set, Recommender, { effort, seed }));
    add("poisson", await runOurs(set, PoissonFactorization, { link: "bernoulli", seed }));
  }
  // A fit by hpfrec takes minutes on the larger sets, so it gets one seed.
  add("hpfrec", runPeer(set, ask, "hpfrec", SEEDS[0], false));
  return (name, field) => mean(runs[name].map((result) => result[field] ?? NaN));
}

export async function run(context) {
  const efforts = ["quick", "balanced", ...(context.thorough ? ["best"] : [])];
  for (const set of loadSets(context, Object.keys(TARGETS))) {
    const of = await measure(set, context.peers, efforts);
    const targets = TARGETS[set.name];
    const ofPeers = [of("implicit ALS", "score"), of("hpfrec", "score"), targets.disco].filter(
      Number.isFinite,
    );
    const bars = { ...targets, quick: ofPeers.length > 0 ? Math.max(...ofPeers) : undefined };
    const row = (name, label, mostCpu) => {
      const ratio = of(name, "cpu") / of("implicit ALS", "cpu");
      const quality = bars[name] ? atLeast(of(name, "score"), bars[name]) : "";
      const clock = Number.isNaN(of(name, "seconds")) ? "" : of(name, "seconds");
      return [
        label,
        of(name, "score").toFixed(4),
        quality,
        clock,
        of(name, "cpu"),
        ratio,
        mostCpu ? atMost(ratio, mostCpu) : "",
      ];
    };
    printTable(
      `${set.name}, mean of ${SEEDS.length} seeds`,
      ["", set.label, "target", "seconds", "CPU seconds", "CPU / ALS", "target"],
      [
        ["popularity", of("poisson", "popularity").toFixed(4), "", "", "", "", ""],
        row("implicit ALS", "implicit ALS, defaults"),
        row("hpfrec", "hpfrec, defaults, one seed"),
        row("poisson", "PoissonFactorization, Bernoulli link"),
        ...efforts.map((effort) =>
          row(effort, `Recommender, ${effort}`, { quick: 1, balanced: 15 }[effort]),
        ),
      ],
    );
  }
}
