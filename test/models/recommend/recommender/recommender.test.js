import { describe, expect, it } from "vitest";
import { PoissonFactorization, Recommender, evaluate, splitRandom } from "../../../../src/index.js";
import { predictAll } from "../../../support/contract.js";
import { failure } from "../../../support/errors.js";
import { recommenderContract } from "../../../support/recommender-contract.js";
import { correlation, generator, simulateCounts, sum, table } from "../../../support/simulate.js";

recommenderContract("Recommender", Recommender, { iterations: 30 });

const ndcgOf = async (model, test) => (await evaluate(model, test)).model.ndcg.mean;

/** Each user has some of a short run of items on a long ring: no few factors can hold that. */
function ring() {
  const { uniform } = generator(1);
  return table(2500, 8, (user, step) => [user, (Math.floor(user / 2) + step) % 1250])
    .flat()
    .filter(() => uniform() < 0.6);
}

describe("Recommender", () => {
  it("follows a sparse long tail that one factorization cannot", async () => {
    const { train, test } = splitRandom(ring());
    const sparse = await Recommender.fit(train, { iterations: 40 });
    const single = await PoissonFactorization.fit(train, { link: "bernoulli" });
    expect(await ndcgOf(sparse, test)).toBeGreaterThan(2 * (await ndcgOf(single, test)));
  });

  it("turns from neighbours to factors on low-rank data", async () => {
    const truth = simulateCounts({ users: 1500, items: 300, factors: 2, scale: 0.3 });
    const dense = await Recommender.fit(truth.records, { iterations: 60 });
    expect(dense.info.choices.neighbourShare).toBeLessThanOrEqual(0.5);
  });

  it("recovers the chances of simulated data", async () => {
    const truth = simulateCounts({ users: 300, items: 200, scale: 2 });
    const model = await Recommender.fit(truth.records, { iterations: 60 });
    const pairs = model.userIds.map((user, at) => [user, model.itemIds[(7 * at) % 180]]);
    const chances = pairs.map((pair) => -Math.expm1(-truth.rate(...pair)));
    expect(
      correlation(
        pairs.map((pair) => model.predict(...pair)),
        chances,
      ),
    ).toBeGreaterThan(0.85);
  });

  it.each(["quick", "balanced", "best"])(
    "finds the one sensible item in ten records (%s)",
    async (effort) => {
      const baskets = {
        a: "tea milk",
        b: "tea milk",
        c: "tea",
        d: "nails glue",
        e: "nails glue",
        f: "nails",
      };
      const records = Object.entries(baskets).flatMap(([user, items]) =>
        items.split(" ").map((item) => [user, item]),
      );
      const model = await Recommender.fit(records, { effort });
      expect(["c", "f"].map((user) => model.recommend(user)[0].item)).toEqual(["milk", "glue"]);
      expect(model.info.options.effort).toBe(effort);
    },
  );

  it("gives the same answers when the values change units", async () => {
    const { records } = simulateCounts({ scale: 5 });
    const inPounds = records.map(([user, item, value]) => [user, item, value * 0.01]);
    const [a, b] = await Promise.all([records, inPounds].map((data) => Recommender.fit(data)));
    expect(a.info.choices.levels.length).toBeGreaterThan(0);
    expect(b.recommendMany(a.userIds)).toEqual(a.recommendMany(a.userIds));
  });

  it("tells one star from five when nearly all are five, and rounds its levels", async () => {
    const levelsFor = async (low) => {
      const ratings = table(20, 5, (user, item) => [user, item, user === item ? low : 5000]).flat();
      return (await Recommender.fit(ratings, { iterations: 2 })).info.choices.levels;
    };
    expect([await levelsFor(1), await levelsFor(987.25), await levelsFor(5000)]).toEqual([
      [1],
      [990],
      [],
    ]);
  });

  it("has scores that add up to the number of records, even on dense data", async () => {
    const { records } = simulateCounts({ scale: 30 });
    const model = await Recommender.fit(records, { iterations: 20 });
    expect(sum(predictAll(model, records)) / records.length).toBeCloseTo(1, 3);
  });

  it("takes the settings that are given, and reports them", async () => {
    const { records } = simulateCounts();
    const { info } = await Recommender.fit(records, {
      factors: 5,
      chains: 3,
      link: "poisson",
      validation: 0.3,
    });
    expect(info.choices).toMatchObject({
      factors: 5,
      links: Array(3).fill("poisson"),
      heldOutNdcg: expect.any(Number),
    });
    await expect(Recommender.fit(records, { factors: 4096, chains: 2 })).rejects.toEqual(
      failure("INVALID_OPTION", /4096/),
    );
  });

  it("exports only the neighbour pairs that enough users share", async () => {
    const { records } = simulateCounts({ scale: 2 });
    const model = await Recommender.fit(records, { iterations: 5 });
    const usersOf = (wanted) => records.filter(([, item]) => item === wanted).map(([user]) => user);
    const pairsOf = ({ scorer, itemIds }) => {
      const { offsets, columns } = scorer.state.neighbours.weights;
      return itemIds.flatMap((item, row) =>
        Array.from(columns.subarray(offsets[row], offsets[row + 1]), (to) => [item, itemIds[to]]),
      );
    };
    const shared = pairsOf(model).filter(
      ([a, b]) => usersOf(a).filter((user) => usersOf(b).includes(user)).length >= 6,
    );
    expect(shared.length).toBeLessThan(pairsOf(model).length);
    expect(pairsOf(await Recommender.load(model.save({ users: false, minUsers: 6 })))).toEqual(
      shared,
    );
  });

  it("lists items in an order that says nothing of the order of the records", async () => {
    const records = ring().slice(0, 300);
    const [a, b] = await Promise.all(
      [records, records.toReversed()].map((data) => Recommender.fit(data, { iterations: 2 })),
    );
    expect(a.itemIds).toEqual(b.itemIds);
  });
});
