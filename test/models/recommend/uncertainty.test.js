import { describe, expect, it } from "vitest";
import { PoissonFactorization } from "../../../src/index.js";
import { simulateCounts, sum } from "../../support/simulate.js";

const { records } = simulateCounts({ users: 200, items: 60, scale: 3 });
const model = await PoissonFactorization.fit(records, { factors: 3 });

describe("uncertainty", () => {
  // The expected values are scipy.stats.gamma.ppf(chance, shape).
  it.each([
    [0.05, 0.95, 0.2659323],
    [1, 0.05, 0.05129329],
    [5, 0.95, 9.15351903],
    [50, 0.05, 38.96473258],
    [1e6, 0.95, 1001645.42],
  ])("finds the gamma quantile for a shape of %f", (shape, chance, expected) => {
    const { gammaQuantile } = model.scorer.table.functions;
    expect((shape * gammaQuantile(shape, chance)) / expected).toBeCloseTo(1, 3);
  });

  it("draws scores around the prediction, nine in ten inside the interval", () => {
    const [who, item] = [model.userIds[3], model.itemIds[10]];
    const options = { explore: 5, only: [item], includeSeen: true };
    const draws = model.recommendMany(Array(3000).fill(who), options).map(([{ score }]) => score);
    const { mean, low, high } = model.interval(who, item);
    expect(sum(draws) / draws.length / mean).toBeCloseTo(1, 1);
    expect(draws.filter((draw) => low < draw && draw < high).length / draws.length).toBeCloseTo(
      0.9,
      1,
    );
  });

  it("is surer of someone with more history", () => {
    const width = (count) => {
      const { mean, low, high } = model.interval(
        { history: model.itemIds.slice(0, count) },
        model.itemIds[0],
      );
      return (high - low) / mean;
    };
    expect(width(30)).toBeLessThan(width(2) / 2);
  });
});
