// Logarithm and exponential of four float32 lanes, each within 3e-7 relative.

import { add, div, mul, mulAdd, sub } from "../lanes";

/**
 * log x for positive, normal x. With x = m 2^e and m in [√½, √2), log m = 2 atanh((m-1)/(m+1)).
 * @inline
 */
export function log4(x: v128): v128 {
  const exponent = i32x4.shr_s(i32x4.sub(x, f32x4.splat(0.70710678)), 23);
  const mantissa = i32x4.sub(x, i32x4.shl(exponent, 23));
  const ratio = div(sub(mantissa, f32x4.splat(1)), add(mantissa, f32x4.splat(1)));
  const square = mul(ratio, ratio);
  let series = mulAdd(square, f32x4.splat(0.2926), f32x4.splat(0.4));
  series = mulAdd(square, series, f32x4.splat(0.66666667));
  series = mulAdd(square, series, f32x4.splat(2));
  return mulAdd(f32x4.convert_i32x4_s(exponent), f32x4.splat(0.69314718), mul(ratio, series));
}

/** e^x, less 1 if asked. With x = n log 2 + r, e^r - 1 is a Taylor polynomial. @inline */
function exponential(argument: v128, lessOne: bool): v128 {
  const x = f32x4.pmin(f32x4.pmax(argument, f32x4.splat(-87)), f32x4.splat(88));
  // Adding 1.5 × 2^23 rounds to a whole number and leaves it in the low bits.
  const shifted = mulAdd(x, f32x4.splat(1.44269504), f32x4.splat(12582912));
  const n = sub(shifted, f32x4.splat(12582912));
  const r = mulAdd(n, f32x4.splat(2.1219444e-4), mulAdd(n, f32x4.splat(-0.693359375), x));
  const square = mul(r, r);
  const high = mulAdd(r, f32x4.splat(0.008363), f32x4.splat(0.04166667));
  const low = mulAdd(r, f32x4.splat(0.16666548), f32x4.splat(0.5));
  const upper = mulAdd(square, f32x4.splat(0.00139), high);
  const fraction = mulAdd(square, mulAdd(square, upper, low), r);
  const power = i32x4.add(i32x4.shl(shifted, 23), f32x4.splat(1));
  return mulAdd(power, fraction, lessOne ? sub(power, f32x4.splat(1)) : power);
}

/** e^x, with x held to [-87, 88] so that the result is a normal float32. @inline */
export function exp4(x: v128): v128 {
  return exponential(x, false);
}

/** e^x - 1, accurate near zero. @inline */
export function expm14(x: v128): v128 {
  return exponential(x, true);
}
