import { describe, expect, it } from "vitest";
import { CountMatrix } from "../../../../src/index.js";
import { rowOf } from "../../../../src/data/sparse.js";
import { withEngine } from "../../../../src/engine/engine.js";
import * as kernels from "../../../../src/generated/recommend.js";
import {
  neighbourJob,
  neighbourProblem,
} from "../../../../src/models/recommend/recommender/neighbours.js";
import { runAtOnce } from "../../../../src/pacing.js";
import { dot, simulateCounts, sum, table } from "../../../support/simulate.js";

async function fit(matrix, settings) {
  const problem = runAtOnce(neighbourProblem(matrix.cells, matrix.shape.columns, settings));
  const demand = { workers: 0, work: 0, jobs: 1 };
  return withEngine(kernels.module, demand, (engine) =>
    engine.run(neighbourJob(problem, () => {})),
  );
}

/** The columns of the regression, dense and in float64. Values above 1 are a third stronger. */
function denseColumns(matrix) {
  const lengths = matrix.rowIds.map(
    (user) => matrix.columnIds.filter((item) => matrix.get(user, item)).length,
  );
  return table(matrix.shape.columns, matrix.shape.rows, (item, user) => {
    const value = matrix.get(matrix.rowIds[user], matrix.columnIds[item]);
    return (value > 1 ? 4 / 3 : value) / lengths[user] ** 0.25;
  });
}

describe("the neighbour term", () => {
  const matrix = CountMatrix.from(
    simulateCounts({ users: 300, items: 60, factors: 4, scale: 0.5 }).records,
  );
  const columns = denseColumns(matrix);
  const usersOf = (item) => columns[item].filter(Boolean).length;

  it("meets the conditions for a minimum of its non-negative ridge regression", async () => {
    const fitted = await fit(matrix, { sources: 15, passes: 60, ridge: 2, levels: [1] });
    const meanSquare = sum(columns.map((column) => dot(column, column))) / matrix.shape.nonZeros;
    for (const target of columns.keys()) {
      const { columns: sources, values: weights } = rowOf(fitted, target);
      const residual = columns[target].map(
        (value, user) =>
          value - sum(Array.from(sources, (source, slot) => weights[slot] * columns[source][user])),
      );
      for (const [slot, source] of sources.entries()) {
        const slope =
          dot(columns[source], residual) - (2 + usersOf(source)) * meanSquare * weights[slot];
        // An unused slot names item 0.
        if (weights[slot] > 0) expect(slope).toBeCloseTo(0, 3);
        else if (source > 0) expect(slope).toBeLessThan(1e-3);
      }
    }
    expect(Math.min(...fitted.values)).toBe(0);
  });

  it("takes as sources the other items with the largest cosine", async () => {
    const fitted = await fit(matrix, { sources: 6, passes: 1, ridge: 1e6, levels: [1] });
    for (const target of columns.keys()) {
      const shared = (item) =>
        sum(columns[target].map((value, user) => (columns[item][user] ? value * value : 0)));
      const closeness = (item) =>
        Number((shared(item) / Math.sqrt(usersOf(item) + 3)).toPrecision(5));
      const others = [...columns.keys()].filter((item) => item !== target && shared(item) > 0);
      const { columns: sources, values } = rowOf(fitted, target);
      const chosen = [...sources].filter((_, slot) => values[slot] > 0);
      const descending = (items) => items.map(closeness).sort((a, b) => b - a);
      expect(descending(chosen)).toEqual(descending(others).slice(0, 6));
    }
  });

  it("does not walk an item that everyone has for each rare one", async () => {
    const visits = CountMatrix.from(
      table(500, 2, (user, page) => [user, page ? user : "home"]).flat(),
    );
    const fitted = await fit(visits, { sources: 200, passes: 1, ridge: 50, levels: [] });
    expect(sum(rowOf(fitted, 0).values)).toBeGreaterThan(0);
    expect(sum(fitted.values)).toBe(sum(rowOf(fitted, 0).values));
  });

  it("keeps its size linear for one user with 100,000 items", async () => {
    const busy = CountMatrix.from(table(1, 1e5, (user, item) => [user, item]).flat());
    const fitted = await fit(busy, { sources: 200, passes: 1, ridge: 50, levels: [] });
    expect(fitted.values.length).toBeLessThanOrEqual(20 * 1e5);
  });
});
