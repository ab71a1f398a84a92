// Digamma, trigamma and log-gamma of four positive float32 lanes. Each is within 1e-6: relative,
// or absolute where the value is below 1. A kernel that needs several of them at one argument can
// share the pieces in stirling4.ts.

import { add, div, mul, mulAdd, sub } from "../lanes";
import { log4 } from "./elementary4";
import { digammaGap4, shiftedInverse4, stirlingTail4 } from "./stirling4";

/** @inline */
export function digamma4(x: v128): v128 {
  return sub(log4(add(x, f32x4.splat(4))), digammaGap4(x, shiftedInverse4(x)));
}

/** @inline */
function addInverseSquare(x: v128, sum: v128): v128 {
  return add(div(f32x4.splat(1), mul(x, x)), sum);
}

/** The asymptotic series at x + 4, and four steps of the recurrence. @inline */
export function trigamma4(x: v128): v128 {
  const inverse = shiftedInverse4(x);
  const square = mul(inverse, inverse);
  let series = mulAdd(square, f32x4.splat(0.0218), f32x4.splat(-0.033333333));
  series = mulAdd(square, series, f32x4.splat(0.16666667));
  series = mulAdd(square, series, mulAdd(inverse, f32x4.splat(0.5), f32x4.splat(1)));
  let sum = addInverseSquare(add(x, f32x4.splat(3)), mul(inverse, series));
  sum = addInverseSquare(add(x, f32x4.splat(2)), sum);
  sum = addInverseSquare(add(x, f32x4.splat(1)), sum);
  return addInverseSquare(x, sum);
}

/**
 * Stirling's series at the first of x, x + 1, x + 2 and x + 3 that reaches 3. The fixed shift of
 * stirling4.ts would leave larger terms to cancel. @inline
 */
export function logGamma4(x: v128): v128 {
  let product = f32x4.splat(1);
  for (let step = 0; step < 3; step++) {
    const low = f32x4.lt(x, f32x4.splat(3));
    product = v128.bitselect(mul(product, x), product, low);
    x = add(x, v128.and(f32x4.splat(1), low));
  }
  // log x - 1 is taken as log(x / e), which is small here and so loses nothing to rounding.
  const main = mul(sub(x, f32x4.splat(0.5)), log4(mul(x, f32x4.splat(0.36787944))));
  const rest = add(stirlingTail4(div(f32x4.splat(1), x)), f32x4.splat(0.41893853));
  return sub(add(main, rest), log4(product));
}
