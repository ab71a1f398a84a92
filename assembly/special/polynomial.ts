import { F64s, at64 } from "../memory";

/** Σ coefficients[k] xᵏ over k < count, by Horner's rule. */
export function polynomial(coefficients: F64s, count: i32, x: f64): f64 {
  let sum: f64 = 0;
  for (let power = count - 1; power >= 0; power--) {
    sum = sum * x + load<f64>(at64(coefficients, power));
  }
  return sum;
}
