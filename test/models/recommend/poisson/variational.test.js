import { describe, expect, it } from "vitest";
import { PoissonFactorization } from "../../../../src/index.js";
import { loadLayout } from "../../../../src/models/recommend/chains/layout.js";
import { variational } from "../../../../src/models/recommend/poisson/variational.js";
import { iterate, meansOf, totalsOf, updateSide } from "../../../reference/poisson.js";
import { expectRising, largestRelativeError } from "../../../support/objective.js";
import { generator, simulateCounts, table } from "../../../support/simulate.js";
import { problemOf, rig } from "../rig.js";

const priors = { shape: 0.4, activityShape: 0.7, activityRate: 1.3 };

describe.each(["poisson", "bernoulli"])("variational inference with the %s link", (link) => {
  // The widths take each path through the kernels, and rows are longer than one tile.
  it.each([1, 5, 16, 27])("follows the float64 reference with %i factors", async (factors) => {
    const random = generator(factors);
    const counts = table(9, 150, (user) => random.poisson(user * user * 0.05));
    const cells = counts
      .flatMap((row, user) => row.map((value, item) => [user, item, value]))
      .filter((cell) => cell[2]);
    const { layout, method, device, readRows } = await rig(
      problemOf(counts, link, { factors, priors }),
      variational,
    );
    await loadLayout(device, layout);

    const start = async (side, totals) =>
      updateSide(await readRows(side.counts), Array(side.rows).fill(1), totals, priors);
    const users = await start(layout.users, await device.read(layout.items.sums.rounded));
    let state = { users, items: await start(layout.items, totalsOf(users)) };
    await device.run(method.start);
    for (let iteration = 0; iteration < 6; iteration++) {
      await device.run(method.step(iteration, 0));
      state = iterate(state, cells, link, priors);
      const means = [...(await readRows(method.userMeans)), ...(await readRows(method.itemMeans))];
      const expected = meansOf([...state.users, ...state.items]);
      expect(largestRelativeError(means.flat(), expected.flat())).toBeLessThan(2e-4);
      const [objective] = await device.read(layout.trace);
      expect(largestRelativeError([objective], [state.objective])).toBeLessThan(5e-6);
    }
  });

  it.each([0.01, 0.3, 20])("never lowers the bound with a prior shape of %f", async (shape) => {
    const { records } = simulateCounts({ users: 200, items: 100, scale: 3 });
    const model = await PoissonFactorization.fit(records, {
      link,
      shape,
      factors: 10,
      tolerance: 0,
    });
    expectRising(model.info.objective);
  });
});
