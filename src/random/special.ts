import {
  countResults,
  type Argument,
  type Domain,
  type Numbers,
  type Parameter,
} from "./parameters.js";
import { applyEach, applyOnce, type Elementwise } from "./workspace.js";

const BESSEL_ORDER: Domain = { expected: "a number from -1 to 1e300", least: -1, most: 1e300 };
const BESSEL_X: Domain = { expected: "a number of 0 or more", least: 0, most: Infinity };

function evaluate(name: Elementwise, x: Parameter): number | Float64Array {
  if (typeof x === "number") return applyOnce(name, x);
  const args: Argument[] = [["x", x]];
  return applyEach(name, args, countResults(name, args));
}

/** ψ(x), the derivative of log Γ(x). It is -Infinity at 0 and NaN at negative whole numbers. */
export function digamma(x: number): number;
export function digamma(x: Numbers): Float64Array;
export function digamma(x: Parameter): number | Float64Array {
  return evaluate("digamma", x);
}

/** ψ'(x). It is Infinity at 0 and at negative whole numbers. */
export function trigamma(x: number): number;
export function trigamma(x: Numbers): Float64Array;
export function trigamma(x: Parameter): number | Float64Array {
  return evaluate("trigamma", x);
}

/** log |Γ(x)|. It is Infinity at 0 and at negative whole numbers. */
export function logGamma(x: number): number;
export function logGamma(x: Numbers): Float64Array;
export function logGamma(x: Parameter): number | Float64Array {
  return evaluate("logGamma", x);
}

/** log(1 + eˣ), without overflow or loss of small values. */
export function softplus(x: number): number;
export function softplus(x: Numbers): Float64Array;
export function softplus(x: Parameter): number | Float64Array {
  return evaluate("softplus", x);
}

/** The log of the modified Bessel function of the first kind, for an order of -1 or more. */
export function logBesselI(order: number, x: number): number;
export function logBesselI(order: Numbers, x: Parameter): Float64Array;
export function logBesselI(order: Parameter, x: Numbers): Float64Array;
export function logBesselI(order: Parameter, x: Parameter): number | Float64Array {
  const args: Argument[] = [
    ["order", order, BESSEL_ORDER],
    ["x", x, BESSEL_X],
  ];
  const count = countResults("logBesselI", args);
  if (typeof order === "number" && typeof x === "number") return applyOnce("logBesselI", order, x);
  return applyEach("logBesselI", args, count);
}
