import { describe, expect, it } from "vitest";
import { splitByTime, splitLeaveLast, splitRandom } from "../../src/index.js";
import { failure } from "../support/errors.js";
import { table } from "../support/simulate.js";

const pairs = (matrix) => Array.from(matrix, ([user, item]) => `${user}${item}`).sort();
const EVENTS = [
  ["a", "x", 1, 30],
  ["a", "y", 1, 10],
  ["b", "z", 1, 50],
  ["b", "y", 1, 20],
  ["c", "x", 1, 40],
];

describe("splits", () => {
  it("puts each cell on one side at random, by the seed", () => {
    const records = table(100, 50, (user, item) => [user, `:${item}`, 2]).flat();
    const { train, test } = splitRandom(records, { share: 0.3 });
    expect([...pairs(train), ...pairs(test)].sort()).toEqual(pairs(records));
    expect(test.shape.nonZeros / 5000).toBeCloseTo(0.3, 1);
    expect(pairs(splitRandom(records, { share: 0.3 }).test)).toEqual(pairs(test));
    expect(pairs(splitRandom(records, { share: 0.3, seed: 2 }).test)).not.toEqual(pairs(test));
  });

  it("leaves out each user's last cell, by time or else by order, but never their only one", () => {
    expect(pairs(splitLeaveLast(EVENTS).test)).toEqual(["ax", "bz"]);
    expect(pairs(splitLeaveLast(EVENTS.map((event) => event.slice(0, 2))).test)).toEqual([
      "ay",
      "by",
    ]);
  });

  it("cuts at a time, and hides the later ids from the training side", () => {
    const { train, test } = splitByTime(EVENTS, { at: 40 });
    expect(pairs(test)).toEqual(["bz", "cx"]);
    expect([train.rowIds, train.columnIds]).toEqual([
      ["a", "b"],
      ["x", "y"],
    ]);
    expect(pairs(splitByTime(EVENTS, { share: 0.2 }).test)).toEqual(["bz"]);
    const mostlyFirst = table(10, 1, (user) => [user, "x", 1, user === 9 ? 2 : 1]).flat();
    expect(pairs(splitByTime(mostlyFirst).test)).toEqual(["9x"]);
    expect(() => splitByTime([["a", "x"]])).toThrow(failure("INVALID_DATA", /time/));
  });
});
