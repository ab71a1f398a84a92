import { add, div, mul, sub } from "../lanes";
import { exp4, log4 } from "./elementary4";

/** log(1 + e^x) */
export function softplus(x: f64): f64 {
  return Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));
}

/** log(1 + e^x) for four float32 lanes, within 1e-6 relative. Below x = -87 it stays at e^-87. @inline */
export function softplus4(x: v128): v128 {
  const small = exp4(f32x4.neg(f32x4.abs(x)));
  // log(1 + s) / s varies slowly, so it can be taken at the s that survives the rounding of 1 + s.
  const rounded = f32x4.pmax(add(small, f32x4.splat(1)), f32x4.splat(1.0000001));
  const slope = div(log4(rounded), sub(rounded, f32x4.splat(1)));
  return add(f32x4.pmax(x, f32x4.splat(0)), mul(small, slope));
}
