import { describe, expect, it } from "vitest";
import { PoissonFactorization, evaluate, rankingMetrics, splitRandom } from "../../../src/index.js";
import { failure } from "../../support/errors.js";
import { simulateCounts, sum } from "../../support/simulate.js";

const { train, test } = splitRandom(simulateCounts({ users: 200, items: 90 }).records);
const model = await PoissonFactorization.fit(train, { factors: 3 });
const heldBy = (who) =>
  [...test].filter(([user, item]) => user === who && model.hasItem(item)).map(([, item]) => item);
const users = model.userIds.filter((user) => heldBy(user).length > 0);
const average = (values) => sum(values) / values.length;

describe("evaluate", () => {
  it("averages the metrics of each user's recommendations, with their standard error", async () => {
    const result = await evaluate(model, test, { limit: 5 });
    const ndcg = users.map(
      (user) => rankingMetrics(model.recommend(user), heldBy(user), { limit: 5 }).ndcg,
    );
    const variance = sum(ndcg.map((value) => (value - average(ndcg)) ** 2)) / (users.length - 1);
    expect(result.users).toBe(users.length);
    expect(result.model.ndcg.mean).toBeCloseTo(average(ndcg), 12);
    expect(result.model.ndcg.standardError).toBeCloseTo(Math.sqrt(variance / users.length), 12);
    expect(result.model.auc.mean).toBeGreaterThan(result.popularity.auc.mean);
  });

  it("measures coverage, with the jackknife's standard error", async () => {
    const lists = users.map((user) => model.recommend(user, { limit: 5 }).map(({ item }) => item));
    const covered = (some) => new Set(some.flat()).size / model.itemIds.length;
    const without = lists.map((_, left) => covered(lists.toSpliced(left, 1)));
    const squares = without.map((value) => (value - average(without)) ** 2);
    const { coverage } = (await evaluate(model, test, { limit: 5 })).model;
    expect(coverage.mean).toBe(covered(lists));
    expect(coverage.standardError).toBeCloseTo(
      Math.sqrt((users.length - 1) * average(squares)),
      12,
    );
  });

  it("ranks unseen items by their number of users for the baseline", async () => {
    const popular = (user) => model.itemIds.filter((item) => train.get(user, item) === 0);
    const recall = users.map((user) => rankingMetrics(popular(user), heldBy(user)).recall);
    expect((await evaluate(model, test)).popularity.recall.mean).toBeCloseTo(average(recall), 12);
  });

  it("grades NDCG by 2^value - 1, even for values whose gain overflows", async () => {
    const [user] = users;
    const ranked = model.recommend(user, { limit: 3 }).map(({ item }) => item);
    const graded = async (second, third) => {
      const held = [
        [user, ranked[1], second],
        [user, ranked[2], third],
      ];
      return (await evaluate(model, held, { gain: "exponential", limit: Infinity })).model.ndcg
        .mean;
    };
    expect(await graded(1, 3)).toBeCloseTo((1 / Math.log2(3) + 7 / 2) / (7 + 1 / Math.log2(3)), 6);
    expect(await graded(5, 350000)).toBeCloseTo(1 / 2, 6);
  });

  it("takes as relevant only the values that reach a threshold", async () => {
    const large = await evaluate(
      model,
      [...test].filter(([, , value]) => value >= 2),
    );
    expect((await evaluate(model, test, { threshold: 2 })).model).toEqual(large.model);
  });

  it("drops and counts unknown users, unknown items and pairs already seen", async () => {
    const plain = await evaluate(model, test);
    const padded = await evaluate(model, [...test, ["new", 1], [users[0], "new"], [...train][0]]);
    expect(padded).toEqual({ ...plain, dropped: plain.dropped + 3 });
    await expect(evaluate(model, train)).rejects.toEqual(
      failure("EMPTY_DATA", /nothing to evaluate/),
    );
  });

  it("folds users in from given histories", async () => {
    const exported = await PoissonFactorization.load(model.save({ users: false }));
    await expect(evaluate(exported, test)).rejects.toEqual(failure("UNSUPPORTED", /history/));
    const [folded, known] = [
      await evaluate(exported, test, { history: train }),
      await evaluate(model, test),
    ];
    expect(folded.popularity).toEqual(known.popularity);
    expect(folded.model.auc.mean).toBeCloseTo(known.model.auc.mean, 1);
  });
});
