import { expect } from "vitest";

/** An optimiser's objective must gain overall, and never fall by more than float32 rounding. */
export function expectRising(objective, rounding = 1e-6) {
  const falls = objective
    .slice(1)
    .map((value, step) => (objective[step] - value) / Math.abs(value));
  expect(Math.max(...falls)).toBeLessThan(rounding);
  expect(objective.at(-1)).toBeGreaterThan(objective[0]);
}

/** The largest gap between two lists of numbers, relative to the second. */
export function largestRelativeError(actual, expected) {
  expect(actual).toHaveLength(expected.length);
  return Math.max(...expected.map((value, index) => Math.abs(actual[index] / value - 1)));
}
