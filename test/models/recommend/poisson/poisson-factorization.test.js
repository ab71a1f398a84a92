import { describe, expect, it } from "vitest";
import { PoissonFactorization } from "../../../../src/index.js";
import { predictAll } from "../../../support/contract.js";
import { failure } from "../../../support/errors.js";
import { recommenderContract } from "../../../support/recommender-contract.js";
import { correlation, simulateCounts, sum } from "../../../support/simulate.js";

const KINDS = ["variational", "gibbs"].flatMap((method) =>
  ["poisson", "bernoulli"].map((link) => ({ method, link })),
);

for (const kind of KINDS) {
  const options = { ...kind, factors: 5, iterations: 40, chains: kind.link === "poisson" ? 1 : 3 };
  recommenderContract(
    `PoissonFactorization (${kind.method}, ${kind.link})`,
    PoissonFactorization,
    options,
  );
}

describe.each(KINDS)("on simulated counts, $method with the $link link", (kind) => {
  const truth = simulateCounts({ users: 300, items: 200, factors: 3, scale: 2 });
  const fitting = PoissonFactorization.fit(truth.records, { ...kind, factors: 3, shape: 0.3 });
  const scoreOf = (rate) => (kind.link === "poisson" ? rate : -Math.expm1(-rate));
  const pairs = (model) => model.userIds.map((user, at) => [user, model.itemIds[(7 * at) % 180]]);

  it("recovers each item factor and the rates", async () => {
    const model = await fitting;
    const { itemFactors } = model.scorer.state;
    for (const k of [0, 1, 2]) {
      const real = model.itemIds.map((item) => truth.itemFactors[item][k]);
      const found = [0, 1, 2].map((other) =>
        model.itemIds.map((_, row) => itemFactors[3 * row + other]),
      );
      expect(Math.max(...found.map((column) => correlation(column, real)))).toBeGreaterThan(0.9);
    }
    const predicted = pairs(model).map((pair) => model.predict(...pair));
    const real = pairs(model).map((pair) => scoreOf(truth.rate(...pair)));
    expect(correlation(predicted, real)).toBeGreaterThan(0.93);
    expect(sum(predicted) / sum(real)).toBeCloseTo(1, 1);
  });

  it("gives 90% intervals that hold most of the true rates", async () => {
    const model = await fitting;
    const held = pairs(model).filter((pair) => {
      const { low, high } = model.interval(...pair);
      return low <= scoreOf(truth.rate(...pair)) && scoreOf(truth.rate(...pair)) <= high;
    });
    expect(held.length / model.userIds.length).toBeGreaterThan(0.7);
    expect(held.length / model.userIds.length).toBeLessThan(0.97);
  });

  it("folds a user's own history in to nearly their fitted scores", async () => {
    const model = await fitting;
    const historyOf = (who) =>
      truth.records.filter(([user]) => user === who).map(([, ...entry]) => entry);
    const folded = pairs(model).map(([user, item]) =>
      model.predict({ history: historyOf(user) }, item),
    );
    expect(
      correlation(
        folded,
        pairs(model).map((pair) => model.predict(...pair)),
      ),
    ).toBeGreaterThan(0.99);
  });
});

describe("PoissonFactorization", () => {
  const { records } = simulateCounts({ users: 150, items: 80, scale: 2 });
  const fit = (options, data = records) =>
    PoissonFactorization.fit(data, { factors: 8, ...options });

  it("stops on its objective, unless the tolerance is 0", async () => {
    const { info } = await fit({ iterations: 2000 });
    expect(info).toMatchObject({ converged: true, stoppedBy: "objective" });
    const longer = (await fit({ iterations: 2000, tolerance: 0 })).info;
    expect(longer).toMatchObject({ converged: false, iterations: 2000 });
    expect(info.objective.at(-1) / longer.objective.at(-1)).toBeLessThan(1.02);
  });

  it.each(["variational", "gibbs"])("stops %s on a held-out share", async (method) => {
    const { info } = await fit({ method, validation: 0.2, iterations: 1000, tolerance: 0 });
    expect(info.stoppedBy).toBe("validation");
    expect(Math.max(...info.validation.slice(-3))).toBeLessThanOrEqual(
      Math.max(...info.validation),
    );
    expect(info.iterations).toBeLessThan(1000);
  });

  it("scores validation counts by their log share of each user's rates", async () => {
    const [train, validation] = [1, 0].map((keep) =>
      records.filter((_, at) => Math.sign(at % 6) === keep),
    );
    const model = await fit({ validation, iterations: 5 }, train);
    const known = validation.filter(([user, item]) => model.hasUser(user) && model.hasItem(item));
    const total = (user) => sum(model.itemIds.map((item) => model.predict(user, item)));
    const score = sum(
      known.map(([user, item, count]) => count * Math.log(model.predict(user, item) / total(user))),
    );
    expect(model.info.validation[0] / score).toBeCloseTo(1, 5);
    await expect(fit({ validation: [["no", "such"]] })).rejects.toEqual(failure("EMPTY_DATA"));
  });

  it("ignores the size of values under the Bernoulli link", async () => {
    const [counted, flat] = [records, records.map(([user, item]) => [user, item, 0.5])];
    const predictions = async (data) =>
      predictAll(await fit({ link: "bernoulli", iterations: 9 }, data), data);
    expect(await predictions(flat)).toEqual(await predictions(counted));
  });

  it("names the fractional value that Gibbs sampling cannot allocate", async () => {
    const fitting = fit({ method: "gibbs" }, [
      ["a", "x", 1],
      ["b", "y", 3.5],
    ]);
    await expect(fitting).rejects.toEqual(failure("INVALID_DATA", /\("b", "y"\) has 3.5/));
  });

  it("stays finite at the ends of the priors' range", async () => {
    for (const kind of KINDS) {
      for (const corner of [0, 1, 2, 3, 4, 5, 6, 7]) {
        const [shape, activityShape, activityRate] = [1, 2, 4].map((bit) =>
          corner & bit ? 1000 : 0.001,
        );
        const model = await fit({ ...kind, shape, activityShape, activityRate, iterations: 30 });
        const scores = model.recommend({ history: [1] }).map(({ score }) => score);
        expect([...scores, ...model.info.objective].filter(Number.isFinite)).toHaveLength(
          10 + model.info.iterations,
        );
      }
    }
  });
});
