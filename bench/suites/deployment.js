// What a Recommender loses by folding users in, by an 8-bit export and by update, and what they cost.

import { CountMatrix, Recommender, evaluate } from "../../dist/index.js";
import { askAbout, loadSets, secondsPerQuery } from "../lib/interactions.js";
import { atLeast, atMost, mean, median, printTable, timed } from "../lib/report.js";

const FOLDS = 5;

function factorBytes(file) {
  const length = Number(new DataView(file.buffer).getBigUint64(0, true));
  const [start, end] = JSON.parse(Buffer.from(file.subarray(8, 8 + length))).item_factors
    .data_offsets;
  return end - start;
}

/**
 * Leaves out a fifth of the users at a time, and scores them beside two models that had them: the
 * whole one, and one that lacks another fifth and so has as little data.
 */
async function foldedInRatios({ train, test }, whole, score, folds) {
  const inFold =
    (fold) =>
    ([user]) =>
      user % FOLDS === fold;
  const models = [];
  const without = async (fold) =>
    (models[fold] ??= await Recommender.fit([...train].filter((record) => !inFold(fold)(record))));
  const [folded, ofWhole, ofEqual] = [[], [], []];
  for (let fold = 0; fold < folds; fold++) {
    const theirs = [...test].filter(inFold(fold));
    folded.push(await score(await without(fold), theirs, [...train].filter(inFold(fold))));
    ofWhole.push(await score(whole, theirs));
    ofEqual.push(await score(await without((fold + 1) % FOLDS), theirs));
  }
  return [ofWhole, ofEqual].map((trained) => mean(folded) / mean(trained));
}

/** Fits without every sixtieth record, user and item, and then adds them. */
async function updateOf({ train }) {
  const isLate = ([user, item], index) => [index, user, item].some((number) => number % 60 === 0);
  const early = await Recommender.fit([...train].filter((record, index) => !isLate(record, index)));
  const late = CountMatrix.from([...train].filter(isLate));
  return timed(() => early.update(late));
}

async function measure(set, { peers, thorough }) {
  const { train, test, limit, metric } = set;
  const score = async (model, records, history) =>
    (await evaluate(model, records, { limit, history })).model[metric].mean;
  const fit = await timed(() => Recommender.fit(train));
  const whole = fit.result;
  const files = [32, 8].map((bits) => whole.save({ users: false, bits }));
  const [exact, small] = await Promise.all(files.map((file) => Recommender.load(file)));
  const kept = (await score(small, test, train)) / (await score(exact, test, train));
  const [folded, foldedEqual] = await foldedInRatios(
    set,
    whole,
    score,
    thorough || train.shape.nonZeros < 2e5 ? FOLDS : 1,
  );
  const update = await updateOf(set);

  const histories = new Map(train.rowIds.map((user) => [user, { history: [] }]));
  for (const [user, ...entry] of train) histories.get(user).history.push(entry);
  const ask = askAbout(peers, train);
  const queries = [0, 1, 2].map(() => [
    secondsPerQuery(small, [...histories.values()]),
    ask("implicit", { task: "query" }),
  ]);
  const slower = median(queries.map(([ours, theirs]) => ours / theirs));
  return [
    ["users left out and folded in / trained on", folded, atLeast(folded, 0.97)],
    ["the same, with as many users trained on", foldedEqual, ""],
    ["8-bit export / 32-bit export", kept.toFixed(4), atLeast(kept, 0.99)],
    ["bytes of factors, 8-bit / 32-bit", factorBytes(files[1]) / factorBytes(files[0]), ""],
    ["8-bit export, MB", files[1].length / 1e6, ""],
    ["fold-in and top 10, µs", 1e6 * median(queries.map(([ours]) => ours)), ""],
    ["the same / implicit's top 10 for a known user", slower, atMost(slower, 10)],
    [
      "update with 5% more data / refit, quality",
      (await score(update.result, test)) / (await score(whole, test)),
      "",
    ],
    ["update / refit, CPU time", update.cpu / fit.cpu, ""],
  ];
}

export async function run(context) {
  for (const set of loadSets(context, ["ml-100k", "lastfm-2k", "ml-1m-implicit", "gowalla"])) {
    printTable(
      `Deployment on ${set.name} (${set.label})`,
      ["", "measured", "target"],
      await measure(set, context),
    );
  }
}
