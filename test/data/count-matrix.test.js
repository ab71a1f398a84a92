import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { CellBuilder } from "../../src/data/builder.js";
import { CountMatrix } from "../../src/index.js";
import { runAtOnce } from "../../src/pacing.js";
import { failure } from "../support/errors.js";

const EXPECTED = [
  ["ana", 1, 3],
  ["ana", 2, 1],
  ["bo", 1, 2],
];

describe("CountMatrix.from", () => {
  it.each([
    [
      "tuples",
      [
        ["ana", 1, 3],
        ["bo", 1, 2],
        ["ana", 2],
      ],
    ],
    ["an iterator", EXPECTED.values()],
    ["records", EXPECTED.map(([user, item, value]) => ({ user, item, value }))],
    ["rows and columns", EXPECTED.map(([row, column, value]) => ({ row, column, value }))],
    [
      "arrays",
      {
        rows: ["ana", "ana", "bo"],
        columns: Int32Array.of(1, 2, 1),
        values: Float32Array.of(3, 1, 2),
      },
    ],
  ])("reads %s", (_, input) => {
    expect([...CountMatrix.from(input)]).toEqual(EXPECTED);
  });

  it("reads other records through a field map, and notices a misspelt field", () => {
    const orders = EXPECTED.map(([customer, sku, quantity]) => ({
      customer,
      line: { sku },
      quantity,
    }));
    const fields = { user: "customer", item: (order) => order.line.sku, value: "quantity" };
    expect([...CountMatrix.from(orders, fields)]).toEqual(EXPECTED);
    expect(() => CountMatrix.from(orders, { ...fields, value: "qty" })).toThrow(
      failure("INVALID_DATA", /"qty".*"quantity"/),
    );
    expect(() => CountMatrix.from(orders)).toThrow(failure("INVALID_DATA", /"customer"/));
  });

  it("compares ids as text, and returns them as first given", () => {
    const matrix = CountMatrix.from(
      [7, "7", "007", "7.0", "-0", -0, "0", 9007199254740993n].map((id) => [id, "x"]),
    );
    expect(matrix.rowIds).toEqual([7, "007", "7.0", "-0", -0, "9007199254740993"]);
    expect([matrix.get("7", "x"), matrix.get(0, "x"), matrix.get(8, "x")]).toEqual([2, 2, 0]);
  });

  it("adds up repeated pairs", () => {
    const records = fc.array(fc.tuple(fc.nat(5), fc.nat(5), fc.nat(3)));
    const property = fc.property(records, fc.nat(5), fc.nat(5), (list, row, column) => {
      const total = list.reduce(
        (sum, [r, c, value]) => sum + (r === row && c === column ? value : 0),
        0,
      );
      expect(CountMatrix.from(list).get(row, column)).toBe(total);
    });
    fc.assert(property, { seed: 1 });
  });

  it("merges repeats as it goes, and loses none", () => {
    const builder = new CellBuilder();
    for (let record = 0; record < 2.2e6; record++) builder.add(record % 4, record % 5, 1);
    expect([...runAtOnce(builder.finish()).values]).toEqual(Array(20).fill(110000));
  });

  it("keeps a pair's earliest time, read as UTC", () => {
    const matrix = CountMatrix.from([
      ["a", "x", 1, new Date(9e12)],
      ["a", "x", 1, "2020-01-02 03:04"],
    ]);
    expect([...matrix]).toEqual([["a", "x", 2, Date.UTC(2020, 0, 2, 3, 4)]]);
  });

  it.each([
    [[["a", "x", "3"]], /index 0.*"3".*not a number/],
    [
      [
        ["a", "x"],
        ["b", null],
      ],
      /index 1.*item/,
    ],
    [[[NaN, "x"]], /user/],
    [[["a", "x", 1, "last week"]], /time/],
    [
      [
        ["a", "x", 1e15],
        ["a", "x", 1e15],
      ],
      /add up/,
    ],
    [[["a".repeat(5000), "x"]], /longer than 4096/],
    [["a,x"], /index 0/],
    [{ rows: [1, 2], columns: [1] }, /2, 1 entries/],
    [Promise.resolve([]), /await/],
  ])("names the cause of bad input %#", (input, pattern) => {
    expect(() => CountMatrix.from(input)).toThrow(failure("INVALID_DATA", pattern));
  });

  it("keeps terminal codes in an id out of its message", () => {
    expect(() => CountMatrix.from([["\x1b[2J\x9b", "x", -1]])).toThrow(
      failure("INVALID_DATA", /^\P{Cc}+$/u),
    );
  });
});
