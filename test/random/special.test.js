import { expect, test } from "vitest";
import * as special from "../../src/random/index.js";
import { readFixture, worstError } from "./statistics.js";

const { digamma, logBesselI, logGamma, softplus, trigamma } = special;
const TABLES = readFixture("functions");
const rowsOf = (name) => TABLES.find((table) => table.name === name).rows;

function evaluate(name, rows) {
  const columns = rows[0].slice(1).map((_, index) => Float64Array.from(rows, (row) => row[index]));
  return special[name](...columns);
}

// Below the floor, which only a function with zeros has, the error is absolute.
test.each([
  ["digamma", 0.1],
  ["trigamma", 0],
  ["logGamma", 0.1],
  ["softplus", 0],
  ["logBesselI", 1],
])("%s is within 1e-13 of mpmath", (name, floor) => {
  const rows = rowsOf(name);
  expect(worstError(evaluate(name, rows), rows, floor)).toBeLessThan(1e-13);
});

test("logGamma keeps its relative accuracy at its zeros, 1 and 2", () => {
  const rows = rowsOf("logGamma").filter(([x]) => x > 0);
  expect(worstError(evaluate("logGamma", rows), rows)).toBeLessThan(1e-13);
});

test("digamma has the same bits in pairs as one number at a time", () => {
  const values = rowsOf("digamma")
    .map(([x]) => x)
    .filter((x) => x > 0);
  expect([...digamma(values)]).toEqual(values.map(digamma));
});

test("a number gives a number, and a list gives a new Float64Array", () => {
  expect(digamma(1)).toBeCloseTo(-0.5772156649015329, 14);
  const input = Int32Array.of(1, 2);
  expect(logGamma(input).map(Math.abs)).toEqual(new Float64Array(2));
  expect(input).toEqual(Int32Array.of(1, 2));
  expect(logBesselI(0.5, [2])[0]).toBeCloseTo(Math.log(Math.sinh(2) / Math.sqrt(Math.PI)), 14);
});

test("poles, infinities and NaN", () => {
  const edges = [0, -3, Infinity, -Infinity, NaN];
  expect([...digamma(edges)]).toEqual([-Infinity, NaN, Infinity, NaN, NaN]);
  expect([...trigamma(edges)]).toEqual([Infinity, Infinity, 0, NaN, NaN]);
  expect([...logGamma(edges)]).toEqual([Infinity, Infinity, Infinity, NaN, NaN]);
  expect([...softplus(edges.slice(2))]).toEqual([Infinity, 0, NaN]);
  expect([...logBesselI([0, 2, -0.5, -1], 0)]).toEqual([0, -Infinity, Infinity, -Infinity]);
  expect(logBesselI(3, Infinity)).toBe(Infinity);
});

test("what is not a number, or is outside the domain, is an error", () => {
  expect(() => digamma("1")).toThrow(/digamma: x must be a number/);
  expect(() => softplus([1, null])).toThrow(/x\[1\] must be a number, not null/);
  expect(() => logBesselI(-2, 1)).toThrow(/order must be a number from -1/);
  expect(() => logBesselI(1, -1)).toThrow(/x must be a number of 0 or more/);
});
