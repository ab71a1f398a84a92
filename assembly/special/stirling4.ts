// The pieces that digamma and log-gamma share, for four float32 lanes. Both move the argument up
// to x + 4 by the recurrence Γ(x + 1) = x Γ(x), where three terms of Stirling's series leave an
// error below 7e-8. With P = x (x + 1) (x + 2) (x + 3):
//
//   ψ(x)     = log(x + 4) - digammaGap4(x)
//   log Γ(x) = (x - ½) log(x + 4) - (x + 4) + ½ log 2π + stirlingTail4(x) - log risingRatio4(x)

import { add, div, mul, mulAdd } from "../lanes";

/** 1 / (x + 4), which the other functions here take as `inverse`. @inline */
export function shiftedInverse4(x: v128): v128 {
  return div(f32x4.splat(1), add(x, f32x4.splat(4)));
}

/** x (x + 3) / (x + 4)² @inline */
function outerPair(x: v128, inverse: v128): v128 {
  return mul(mul(x, inverse), mul(add(x, f32x4.splat(3)), inverse));
}

/** (x + 1) (x + 2) / (x + 4)² @inline */
function innerPair(x: v128, inverse: v128): v128 {
  return mulAdd(add(inverse, inverse), inverse, outerPair(x, inverse));
}

/** P / (x + 4)⁴, which lies in (0, 1) and so cannot overflow. @inline */
export function risingRatio4(x: v128, inverse: v128): v128 {
  return mul(outerPair(x, inverse), innerPair(x, inverse));
}

/** log(x + 4) - ψ(x), which is positive. @inline */
export function digammaGap4(x: v128, inverse: v128): v128 {
  const square = mul(inverse, inverse);
  const slope = mul(mul(add(add(x, x), f32x4.splat(3)), inverse), inverse);
  const pairs = add(outerPair(x, inverse), innerPair(x, inverse));
  const recurrence = div(mul(slope, pairs), risingRatio4(x, inverse));
  let series = mulAdd(square, f32x4.splat(0.003968254), f32x4.splat(-0.008333333));
  series = mulAdd(square, series, f32x4.splat(0.083333333));
  return add(mulAdd(square, series, mul(inverse, f32x4.splat(0.5))), recurrence);
}

/** The terms of Stirling's series for log Γ(x + 4) that vanish as x grows. @inline */
export function stirlingTail4(inverse: v128): v128 {
  const square = mul(inverse, inverse);
  const series = mulAdd(square, f32x4.splat(0.000793651), f32x4.splat(-0.002777778));
  return mul(inverse, mulAdd(square, series, f32x4.splat(0.083333333)));
}
