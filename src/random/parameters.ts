import { CountfoldError, show } from "../errors.js";

/** A list of numbers: an array, or any typed array but those of BigInts. */
export type Numbers = ArrayLike<number>;

/** One number for all draws, or one for each. */
export type Parameter = number | Numbers;

/** The numbers that a parameter may be. `expected` finishes the sentence "It must be …". */
export interface Domain {
  expected: string;
  least: number;
  most: number;
  whole?: boolean;
}

/** A parameter as it was passed. One without a domain may be any number, even NaN. */
export type Argument = readonly [name: string, value: Parameter, domain?: Domain];

const LARGEST = Number.MAX_VALUE;
const TINIEST = Number.MIN_VALUE;

export const FINITE: Domain = { expected: "a finite number", least: -LARGEST, most: LARGEST };
export const POSITIVE: Domain = {
  expected: "a finite number above 0",
  least: TINIEST,
  most: LARGEST,
};
export const NOT_NEGATIVE: Domain = {
  expected: "a finite number of 0 or more",
  least: 0,
  most: LARGEST,
};
/** Within these limits, the log of a gamma draw is finite, and so is a sum of draws. */
export const SHAPE: Domain = {
  expected: "a positive number, from 1e-300 to 1e300",
  least: 1e-300,
  most: 1e300,
};
export const ORDER: Domain = {
  expected: "a number from -1e300 to 1e300",
  least: -1e300,
  most: 1e300,
};
export const WEIGHT: Domain = { expected: "a number from 0 to 1e300", least: 0, most: 1e300 };
export const CHANCE: Domain = { expected: "a number from 0 to 1", least: 0, most: 1 };
export const CHANCE_BELOW_ONE: Domain = {
  expected: "a number of 0 or more, below 1",
  least: 0,
  most: 0.9999999999999999,
};
/** The limit of 1e15 keeps counts where float64 holds every whole number. */
export const MEAN_COUNT: Domain = { expected: "a number from 0 to 1e15", least: 0, most: 1e15 };
export const POSITIVE_MEAN_COUNT: Domain = {
  expected: "a number above 0, up to 1e15",
  least: TINIEST,
  most: 1e15,
};
export const COUNT: Domain = {
  expected: "a whole number from 0 to 1e15",
  least: 0,
  most: 1e15,
  whole: true,
};

export function invalid(caller: string, problem: string): CountfoldError {
  return new CountfoldError("INVALID_OPTION", `${caller}: ${problem}.`);
}

export function isList(value: unknown): value is Numbers {
  if (Array.isArray(value)) return true;
  if (!ArrayBuffer.isView(value) || !("length" in value)) return false;
  return !(value instanceof BigInt64Array || value instanceof BigUint64Array);
}

export function entryOf(value: Parameter, index: number): number {
  return typeof value === "number" ? value : value[index];
}

function allows({ least, most, whole }: Domain, value: number): boolean {
  return value >= least && value <= most && (!whole || Number.isInteger(value));
}

/** The index of the first entry that is not allowed, or -1. */
function firstInvalid(values: Numbers, domain: Domain | undefined): number {
  if (Array.isArray(values)) {
    return values.findIndex(
      (value) => typeof value !== "number" || (domain && !allows(domain, value)),
    );
  }
  for (let index = 0; domain && index < values.length; index++) {
    if (!allows(domain, values[index])) return index;
  }
  return -1;
}

/** Throws unless the argument is a number in its domain, or a list of them. */
export function checkArgument(caller: string, [name, value, domain]: Argument): void {
  const expected = domain?.expected ?? "a number";
  if (isList(value)) {
    const index = firstInvalid(value, domain);
    if (index < 0) return;
    throw invalid(caller, `${name}[${index}] must be ${expected}, not ${show(value[index])}`);
  }
  if (typeof value !== "number" || (domain && !allows(domain, value))) {
    throw invalid(caller, `${name} must be ${expected}, or an array of those, not ${show(value)}`);
  }
}

/** Checks the arguments, and returns how many results they call for. */
export function countResults(caller: string, args: readonly Argument[], size?: number): number {
  if (size !== undefined && !(Number.isSafeInteger(size) && size >= 0)) {
    throw invalid(caller, `size must be a whole number of 0 or more, not ${show(size)}`);
  }
  let count = size;
  let source = "size is";
  for (const argument of args) {
    checkArgument(caller, argument);
    const [name, value] = argument;
    if (typeof value === "number") continue;
    if (count === undefined) [count, source] = [value.length, `${name} has`];
    if (value.length !== count) {
      throw invalid(caller, `${name} has ${value.length} entries, but ${source} ${count}`);
    }
  }
  return count ?? 1;
}

/** Throws unless the argument is a list of one or more numbers in its domain. */
export function checkVector(caller: string, argument: Argument): void {
  const [name, value] = argument;
  if (!isList(value) || value.length === 0) {
    throw invalid(caller, `${name} must be an array of one or more numbers, not ${show(value)}`);
  }
  checkArgument(caller, argument);
}
