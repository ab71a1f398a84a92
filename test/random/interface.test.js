import { describe, expect, test, vi } from "vitest";
import { CountfoldError, Random } from "../../src/random/index.js";
import { LIMIT, correlationScore } from "./statistics.js";

describe("streams", () => {
  const sequence = (random) => [
    random.gamma(0.3, 2, 5),
    random.dirichlet([1, 2]),
    random.poisson(40, 5),
  ];

  test("a seed gives the same draws, whatever other generators do in between", () => {
    const [random, other] = [new Random(7), new Random(7)];
    const interleaved = [random.gamma(0.3, 2, 5)];
    other.multivariateNormal([0], [1], 5000);
    interleaved.push(random.dirichlet([1, 2]));
    other.normal(3, 4, 5000);
    interleaved.push(random.poisson(40, 5));
    expect(interleaved).toEqual(sequence(new Random(7)));
    expect(interleaved).not.toEqual(sequence(new Random(8)));
  });

  test("a call that throws does not move the generator on", () => {
    const random = new Random(7);
    expect(() => random.gamma([1, -1])).toThrow();
    expect(() => random.inverseWishart(3, [-1])).toThrow();
    expect(sequence(random)).toEqual(sequence(new Random(7)));
  });

  test("neighbouring seeds, and one call and the next, are uncorrelated", () => {
    const random = new Random(0);
    const bySeed = Float64Array.from(
      { length: 5e4 },
      (_, seed) => new Random(seed - 9).uniform()[0],
    );
    const byCall = bySeed.map(() => random.uniform()[0]);
    for (const draws of [bySeed, byCall]) {
      expect(correlationScore(draws.subarray(1), draws)).toBeLessThan(LIMIT);
    }
    expect(new Random(2 ** 32 + 1).uniform()).not.toEqual(new Random(1).uniform());
  });

  test("a thousand generators share one WebAssembly memory", () => {
    new Random().uniform();
    const memory = vi.spyOn(WebAssembly, "Memory");
    for (let seed = 0; seed < 1000; seed++) sequence(new Random(seed));
    expect(memory).not.toHaveBeenCalled();
    memory.mockRestore();
  });
});

describe("parameters", () => {
  test.each([Array, Float64Array, Float32Array, Int32Array, Uint8Array])(
    "may be a list: %o",
    (Type) => {
      const means = Type.from({ length: 5000 }, (_, index) => index % 251);
      expect(new Random().normal(means, 0)).toEqual(Float64Array.from(means));
      expect(new Random().gamma(2, means.slice().fill(3))).toEqual(new Random().gamma(2, 3, 5000));
    },
  );

  test("size is 1 by default, and may be 0", () => {
    expect(new Random().gamma(2)).toHaveLength(1);
    expect(new Random().gamma(2, 1, 0)).toEqual(new Float64Array(0));
    expect(new Random().poisson([])).toEqual(new Float64Array(0));
  });

  test.each([
    ["poisson", [0], 0],
    ["binomial", [0, 0.5], 0],
    ["binomial", [9, 0], 0],
    ["binomial", [9, 1], 9],
    ["negativeBinomial", [2, 0], 0],
    ["crt", [0, 2], 0],
    ["crt", [1, 2], 1],
    ["crt", [1e15, 5e-324], 1],
    ["crt", [1e15, 1.7e308], 1e15],
    ["truncatedPoisson", [5e-324], 1],
    ["truncatedBessel", [5e-324], 1],
    ["poissonRandomisedGamma", [0, 1], 0],
    ["polyaGamma", [0, 3], 0],
  ])("%s(%j) is always %d", (method, args, value) => {
    expect(new Set(new Random()[method](...args, 100))).toEqual(new Set([value]));
  });
});

describe("at every corner of the parameters, draws arrive and are in range", () => {
  const positive = [5e-324, 1e-300, 1e-6, 1, 1e6, 1e300, Number.MAX_VALUE];
  const shapes = positive.slice(1, -1);
  const signed = [0, ...positive, ...positive.map((value) => -value)];
  const means = [5e-324, 1e-6, 1, 70, 1e6, 1e15];
  const counts = [1, 65, 1e4, 1e15];
  const chances = [5e-324, 1e-15, 0.5, 1 - 2 ** -53];
  const isCount =
    (least, most = Infinity) =>
    (draw) =>
      Number.isInteger(draw) && draw >= least && draw <= most;
  const isPositive = (draw) => draw > 0;

  test.each([
    ["gamma", [shapes, positive], () => isPositive],
    ["logGamma", [shapes, positive], () => Number.isFinite],
    ["beta", [shapes, shapes], () => (draw) => draw > 0 && draw <= 1],
    ["binomial", [counts, chances], (trials) => isCount(0, trials)],
    ["poisson", [means], () => isCount(0)],
    ["truncatedPoisson", [means], () => isCount(1)],
    ["negativeBinomial", [[1e-300, 1e-6, 0.1], chances], () => isCount(0)],
    ["crt", [counts, [...positive, ...means]], (count) => isCount(1, count)],
    ["truncatedBessel", [means], () => isCount(1)],
    ["polyaGamma", [means, [...signed, 1e13]], () => (draw) => draw > 0 && draw < Infinity],
    [
      "generalisedInverseGaussian",
      [signed.filter((order) => Math.abs(order) <= 1e300), positive, positive],
      () => isPositive,
    ],
  ])("%s", (method, lists, rangeOf) => {
    const corners = lists.reduce(
      (sets, list) => sets.flatMap((set) => list.map((x) => [...set, x])),
      [[]],
    );
    const strays = corners.filter(
      (args) => !new Random()[method](...args, 300).every(rangeOf(...args)),
    );
    expect(strays).toEqual([]);
  });
});

// A cost in proportion to the parameter would be thousands of times this limit.
test.each([
  ["polyaGamma", [1e6, 2]],
  ["crt", [1e7, 0.5]],
  ["crt", [1e12, 1e12]],
  ["truncatedBessel", [1e15]],
  ["poisson", [1e9]],
  ["binomial", [1e15, 0.4]],
])("a draw of %s(%j) takes under 50 µs", (method, args) => {
  const start = performance.now();
  new Random()[method](...args, 20_000);
  expect((performance.now() - start) / 20_000).toBeLessThan(0.05);
});

describe("errors name their cause", () => {
  const eye = [1, 0, 0, 1];
  test.each([
    ["gamma", [0], /gamma: shape must be a positive number.* not 0/],
    ["gamma", [1, Infinity], /rate must be a finite number above 0.* not Infinity/],
    ["gamma", [Float32Array.of(1, NaN)], /shape\[1\] must be .* not NaN/],
    ["gamma", [[1, "2"]], /shape\[1\] must be .* not "2"/],
    ["gamma", [new Array(2)], /shape\[0\] must be .* not undefined/],
    ["gamma", [], /shape must be .* not undefined/],
    ["gamma", [new BigInt64Array(1)], /shape must be .* not an object/],
    [
      "gamma",
      [
        [1, 2],
        [1, 2, 3],
      ],
      /rate has 3 entries, but shape has 2/,
    ],
    ["gamma", [[1, 2], 1, 5], /shape has 2 entries, but size is 5/],
    ["uniform", [1.5], /size must be a whole number/],
    ["uniform", [-1], /size must be a whole number/],
    ["normal", [0, -1], /standardDeviation must be/],
    ["exponential", [0], /rate must be/],
    ["logGamma", [-1], /logGamma: shape must be/],
    ["beta", [1, 0], /b must be/],
    ["binomial", [2.5, 0.5], /trials must be a whole number/],
    ["binomial", [2, 1.1], /probability must be a number from 0 to 1/],
    ["poisson", [1e16], /rate must be a number from 0 to 1e15/],
    ["truncatedPoisson", [0], /rate must be a number above 0/],
    ["negativeBinomial", [1, 1], /probability must be .* below 1/],
    ["negativeBinomial", [[1, 1e20], 0.5], /at index 1, the mean must be at most 1e15/],
    ["crt", [1.5, 1], /count must be a whole number/],
    ["crt", [3, 0], /concentration must be/],
    ["truncatedBessel", [-1], /alpha must be/],
    ["poissonRandomisedGamma", [-1], /intensity must be/],
    ["polyaGamma", [-1, 0], /b must be/],
    ["polyaGamma", [1, NaN], /z must be a finite number/],
    ["generalisedInverseGaussian", [0, 2, 0], /b = 0 needs a positive order/],
    ["generalisedInverseGaussian", [1, 0, 2], /a = 0 needs a negative order/],
    ["dirichlet", [3], /shapes must be an array of one or more numbers/],
    ["dirichlet", [[1, 0]], /shapes\[1\] must be/],
    ["multinomial", [3, [0, 0]], /weights must not all be 0/],
    ["multivariateNormal", [[0], eye], /mean has 1 entries, but precision is 2 × 2/],
    [
      "multivariateNormal",
      [
        [0, 0],
        [1, 0, 0],
      ],
      /precision must be square/,
    ],
    [
      "multivariateNormal",
      [
        [0, 0],
        [[1, 0], [0]],
      ],
      /row 1 has 1 entries/,
    ],
    [
      "multivariateNormal",
      [
        [0, 0],
        [1, 0.5, 0, 1],
      ],
      /precision must be symmetric/,
    ],
    [
      "multivariateNormal",
      [
        [0, 0],
        [2, 2, 2, 2],
      ],
      /positive definite.* leading 2 × 2/,
    ],
    ["inverseWishart", [1, eye], /degrees must be a finite number above 1/],
  ])("%s(%o)", (method, args, message) => {
    const call = () => new Random()[method](...args);
    expect(call).toThrow(CountfoldError);
    expect(call).toThrow(message);
  });

  test("a seed that is not a whole number", () => {
    for (const seed of [0.5, "1", NaN, null])
      expect(() => new Random(seed)).toThrow(/seed must be/);
  });

  test("more draws than an array holds", () => {
    expect(() => new Random().uniform(2 ** 50)).toThrow(
      expect.objectContaining({ code: "TOO_LARGE" }),
    );
  });
});
