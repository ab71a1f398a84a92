import { show } from "../errors.js";
import type { Matrix } from "./matrix.js";
import {
  CHANCE,
  CHANCE_BELOW_ONE,
  COUNT,
  FINITE,
  MEAN_COUNT,
  NOT_NEGATIVE,
  ORDER,
  POSITIVE,
  POSITIVE_MEAN_COUNT,
  SHAPE,
  countResults,
  entryOf,
  invalid,
  type Argument,
  type Numbers,
  type Parameter,
} from "./parameters.js";
import { dirichlet, inverseWishart, multinomial, multivariateNormal } from "./vectors.js";
import { applyEach, type Elementwise, type StreamKey } from "./workspace.js";

/** Says what is wrong with the parameters of one draw, when each is valid alone. */
type JointCheck = (index: number) => string | undefined;

/**
 * A seeded source of draws. The same seed and the same calls give the same numbers everywhere.
 *
 * A parameter is one number, or an array with an entry for each draw. `size` is the number of
 * draws: by default the length of those arrays, or 1 if there are none.
 */
export class Random {
  /** Each call has a stream of its own, so the count of calls is all the state there is. */
  readonly #stream: StreamKey;

  constructor(seed: number = 1) {
    if (!Number.isSafeInteger(seed)) {
      throw invalid("Random", `seed must be a whole number below 2^53 in size, not ${show(seed)}`);
    }
    this.#stream = { seed, step: 0 };
  }

  /** Uniform draws strictly between 0 and 1. */
  uniform(size?: number): Float64Array {
    return this.#draw("uniform", size, []);
  }

  normal(mean: Parameter = 0, standardDeviation: Parameter = 1, size?: number): Float64Array {
    return this.#draw("normal", size, [
      ["mean", mean, FINITE],
      ["standardDeviation", standardDeviation, NOT_NEGATIVE],
    ]);
  }

  exponential(rate: Parameter = 1, size?: number): Float64Array {
    return this.#draw("exponential", size, [["rate", rate, POSITIVE]]);
  }

  /** The mean is shape / rate. A draw below 2.2e-308 comes back as that: see `logGamma`. */
  gamma(shape: Parameter, rate: Parameter = 1, size?: number): Float64Array {
    return this.#draw("gamma", size, gammaArguments(shape, rate));
  }

  /** The logs of gamma draws, which do not underflow however small the shape. */
  logGamma(shape: Parameter, rate: Parameter = 1, size?: number): Float64Array {
    const args = gammaArguments(shape, rate);
    const count = countResults("logGamma", args, size);
    return this.#advance(applyEach("logGammaDraw", args, count, this.#stream));
  }

  /** The mean is a / (a + b). */
  beta(a: Parameter, b: Parameter, size?: number): Float64Array {
    return this.#draw("beta", size, [
      ["a", a, SHAPE],
      ["b", b, SHAPE],
    ]);
  }

  binomial(trials: Parameter, probability: Parameter, size?: number): Float64Array {
    return this.#draw("binomial", size, [
      ["trials", trials, COUNT],
      ["probability", probability, CHANCE],
    ]);
  }

  poisson(rate: Parameter, size?: number): Float64Array {
    return this.#draw("poisson", size, [["rate", rate, MEAN_COUNT]]);
  }

  /** Poisson draws, given that they are at least 1. */
  truncatedPoisson(rate: Parameter, size?: number): Float64Array {
    return this.#draw("truncatedPoisson", size, [["rate", rate, POSITIVE_MEAN_COUNT]]);
  }

  /** The mean is shape × probability / (1 - probability). numpy and R take 1 - probability. */
  negativeBinomial(shape: Parameter, probability: Parameter, size?: number): Float64Array {
    const args: Argument[] = [
      ["shape", shape, SHAPE],
      ["probability", probability, CHANCE_BELOW_ONE],
    ];
    return this.#draw("negativeBinomial", size, args, (index) => {
      const chance = entryOf(probability, index);
      const mean = (entryOf(shape, index) * chance) / (1 - chance);
      return mean > MEAN_COUNT.most ? `the mean must be at most 1e15, not ${mean}` : undefined;
    });
  }

  /** The number of tables that `count` customers take in a Chinese restaurant process. */
  crt(count: Parameter, concentration: Parameter, size?: number): Float64Array {
    return this.#draw("crt", size, [
      ["count", count, COUNT],
      ["concentration", concentration, POSITIVE],
    ]);
  }

  /** Whole numbers n ≥ 1, with mass in proportion to (alpha / 2)²ⁿ / (n! (n - 1)!). */
  truncatedBessel(alpha: Parameter, size?: number): Float64Array {
    return this.#draw("truncatedBessel", size, [["alpha", alpha, POSITIVE_MEAN_COUNT]]);
  }

  /** Gamma(n, rate) with n ~ Poisson(intensity). It is exactly 0 when n is. */
  poissonRandomisedGamma(intensity: Parameter, rate: Parameter = 1, size?: number): Float64Array {
    return this.#draw("poissonRandomisedGamma", size, [
      ["intensity", intensity, MEAN_COUNT],
      ["rate", rate, POSITIVE],
    ]);
  }

  /** PG(b, z), whose mean is b tanh(z / 2) / 2z. It is exact for b up to 32, and 0 for b = 0. */
  polyaGamma(b: Parameter, z: Parameter = 0, size?: number): Float64Array {
    return this.#draw("polyaGamma", size, [
      ["b", b, MEAN_COUNT],
      ["z", z, FINITE],
    ]);
  }

  /** The density is in proportion to x^(order - 1) exp(-(a x + b / x) / 2). */
  generalisedInverseGaussian(
    order: Parameter,
    a: Parameter,
    b: Parameter,
    size?: number,
  ): Float64Array {
    const args: Argument[] = [
      ["order", order, ORDER],
      ["a", a, NOT_NEGATIVE],
      ["b", b, NOT_NEGATIVE],
    ];
    return this.#draw("generalisedInverseGaussian", size, args, (index) => {
      const power = entryOf(order, index);
      if (entryOf(a, index) === 0 && power >= 0)
        return `a = 0 needs a negative order, not ${power}`;
      if (entryOf(b, index) === 0 && power <= 0)
        return `b = 0 needs a positive order, not ${power}`;
      return undefined;
    });
  }

  /** `size` vectors of shares, end to end. */
  dirichlet(shapes: Numbers, size?: number): Float64Array {
    return this.#advance(dirichlet(this.#stream, shapes, size));
  }

  /** `size` vectors of counts, end to end. The weights need not add up to 1. */
  multinomial(trials: Parameter, weights: Numbers, size?: number): Float64Array {
    return this.#advance(multinomial(this.#stream, trials, weights, size));
  }

  /** `size` vectors, end to end, whose covariance is the inverse of `precision`. */
  multivariateNormal(mean: Numbers, precision: Matrix, size?: number): Float64Array {
    return this.#advance(multivariateNormal(this.#stream, mean, precision, size));
  }

  /** `size` matrices, end to end. With d rows, the mean is scale / (degrees - d - 1). */
  inverseWishart(degrees: Parameter, scale: Matrix, size?: number): Float64Array {
    return this.#advance(inverseWishart(this.#stream, degrees, scale, size));
  }

  #draw(
    name: Elementwise,
    size: number | undefined,
    args: Argument[],
    check?: JointCheck,
  ): Float64Array {
    const count = countResults(name, args, size);
    if (check) checkJointly(name, args, count, check);
    return this.#advance(applyEach(name, args, count, this.#stream));
  }

  /** Only a call that returns moves the generator on. */
  #advance(draws: Float64Array): Float64Array {
    this.#stream.step += 1;
    return draws;
  }
}

function gammaArguments(shape: Parameter, rate: Parameter): Argument[] {
  return [
    ["shape", shape, SHAPE],
    ["rate", rate, POSITIVE],
  ];
}

function checkJointly(caller: string, args: Argument[], count: number, check: JointCheck): void {
  const varies = args.some(([, value]) => typeof value !== "number");
  for (let index = 0; index < (varies ? count : 1); index++) {
    const problem = check(index);
    if (problem) throw invalid(caller, varies ? `at index ${index}, ${problem}` : problem);
  }
}
