import { describe, expect, it } from "vitest";
import { writeSparse } from "../../../../src/inference/sparse.js";
import { gibbs } from "../../../../src/models/recommend/poisson/gibbs.js";
import { GEWEKE_LIMIT, gewekeScore } from "../../../support/geweke.js";
import { dot, generator, sum, table } from "../../../support/simulate.js";
import { problemOf, rig } from "../rig.js";

const [USERS, ITEMS] = [3, 5];

/** `tamper` may alter the launches of a sweep. */
async function jointModel({ link, factors, priors }, tamper = (launches) => launches) {
  const random = generator(11);
  const full = table(USERS, ITEMS, () => 1);
  const { layout, method, device, readRows, writeRows } = await rig(
    problemOf(full, link, { factors, priors }),
    (plan, planned) => gibbs(plan, planned, priors, Infinity),
  );
  const drawSide = (rows) => {
    const activity = Array.from({ length: rows }, () =>
      random.gamma(priors.activityShape, priors.activityRate),
    );
    return {
      activity,
      weights: table(rows, factors, (row) => random.gamma(priors.shape, activity[row])),
    };
  };
  const ratesOf = ([users, items]) =>
    table(USERS, ITEMS, (user, item) => dot(users.weights[user], items.weights[item]));
  const sides = [layout.users, layout.items];
  let sweeps = 0;
  return {
    drawPrior: () => [drawSide(USERS), drawSide(ITEMS)],
    drawData: (state) =>
      ratesOf(state).map((row) =>
        row.map((rate) => Math.min(random.poisson(rate), link === "poisson" ? Infinity : 1)),
      ),
    async sweep(state, counts) {
      await writeSparse(device, layout.byUser, problemOf(counts, link).data);
      for (const [index, { activity, weights }] of state.entries()) {
        await writeRows(sides[index].weights, weights);
        await writeRows(sides[index].sums.rounded, [
          weights[0].map((_, k) => sum(weights.map((row) => row[k]))),
        ]);
        await device.write(sides[index].activity, Float32Array.from(activity));
      }
      await device.run(tamper(method.step(sweeps++, 0), layout));
      const read = async (side) => ({
        activity: [...(await device.read(side.activity))],
        weights: await readRows(side.weights),
      });
      return [await read(sides[0]), await read(sides[1])];
    },
    statistics(state, counts) {
      const rates = ratesOf(state).flat();
      const ofSide = ({ activity, weights }) => [
        sum(activity.map(Math.log)),
        sum(weights.map((row, index) => sum(row) * activity[index])),
        sum(weights.flat().map((weight) => Math.log(weight + 1e-6))),
        ...[0, factors - 1].map((k) => sum(weights.map((row) => Math.sqrt(row[k])))),
      ];
      const misfit = counts
        .flat()
        .map((count, cell) => (Math.sqrt(count) - Math.sqrt(rates[cell])) ** 2);
      return [...state.flatMap(ofSide), sum(rates.map(Math.log1p)), Math.log(sum(misfit))];
    },
  };
}

const sparse = { factors: 3, priors: { shape: 0.6, activityShape: 5, activityRate: 5 } };
// Rates near 130: counts fall on both sides of the switch to binomial splitting.
const heavy = { factors: 11, priors: { shape: 0.5, activityShape: 20, activityRate: 130 } };
// Rates near 8: hidden counts fall on both sides of the switch between their two methods.
const saturated = { factors: 11, priors: { shape: 0.2, activityShape: 8, activityRate: 28 } };

/** Rewrites the arguments of every launch of one kernel. */
const alter = (kernel, change) => (launches, layout) =>
  launches.map((launch) =>
    launch.kernel === kernel
      ? { ...launch, args: launch.args.map((arg) => change(arg, layout)) }
      : launch,
  );

const BREAKS = {
  "the factors' prior shape is a quarter too large": alter("drawFactors", (arg) =>
    arg === 0.6 ? 0.75 : arg,
  ),
  "users are drawn against their own totals": alter("drawFactors", (arg, { users, items }) =>
    arg === items.sums.rounded ? users.sums.rounded : arg,
  ),
  "items keep stale counts": (launches) =>
    launches.filter(({ kernel }) => kernel !== "gatherCounts"),
};

describe("the Gibbs sampler", () => {
  it.each([
    ["small counts", { ...sparse, link: "poisson" }],
    ["large counts", { ...heavy, link: "poisson" }],
    ["sparse binary data", { ...sparse, link: "bernoulli" }],
    ["nearly full binary data", { ...saturated, link: "bernoulli" }],
  ])("keeps the joint distribution of %s", async (_, settings) => {
    expect(await gewekeScore(await jointModel(settings))).toBeLessThan(GEWEKE_LIMIT);
  });

  it.each(Object.entries(BREAKS))("fails that test when %s", async (_, tamper) => {
    const broken = await jointModel({ ...sparse, link: "poisson" }, tamper);
    expect(await gewekeScore(broken)).toBeGreaterThan(GEWEKE_LIMIT);
  });

  it.each([128, 129, 350000])(
    "allocates counts of %i whole, in proportion to the factors",
    async (count) => {
      const [factors, cells] = [19, 400];
      const problem = problemOf([Array(cells).fill(count)], "poisson", { ...sparse, factors });
      const { layout, method, device, readRows, writeRows } = await rig(problem, (plan, planned) =>
        gibbs(plan, planned, sparse.priors, 0),
      );
      const user = Array.from({ length: factors }, (_, k) => 1 + k);
      const item = user.map((_, k) => 1 + (k % 3));
      await writeSparse(device, layout.byUser, problem.data);
      await writeRows(layout.users.weights, [user]);
      await writeRows(layout.items.weights, Array(cells).fill(item));
      await device.run(method.step(0, 0).slice(0, 2));

      const allocated = await readRows(layout.items.counts);
      expect(new Set(allocated.map(sum))).toEqual(new Set([count]));
      const expected = user.map((weight, k) => (count * weight * item[k]) / dot(user, item));
      const chiSquare = sum(
        allocated.flatMap((row) => row.map((seen, k) => (seen - expected[k]) ** 2 / expected[k])),
      );
      const freedom = cells * (factors - 1);
      expect(Math.abs(chiSquare - freedom) / Math.sqrt(2 * freedom)).toBeLessThan(4);
    },
  );
});
