import { polynomial } from "./polynomial";

export const HALF_LOG_TWO_PI: f64 = 0.9189385332046728;

/** From here up, `stirlingTail` is within 2e-16. */
export const STIRLING_FROM: f64 = 12;

/** log Γ(2 + t) / t: first 1 - γ, then (-1)ᵏ (ζ(k) - 1) / k from k = 2. */
const AROUND_TWO: usize = memory.data<f64>([
  0.42278433509846713, 0.3224670334241132, -0.0673523010531981, 0.020580808427784546,
  -0.007385551028673986, 0.0028905103307415234, -0.001192753911703261, 0.0005096695247430425,
  -0.00022315475845357939, 9.945751278180853e-5, -4.492623673813314e-5, 2.050721277567069e-5,
  -9.439488275268397e-6, 4.374866789907488e-6, -2.039215753801366e-6, 9.55141213040742e-7,
  -4.492469198764566e-7, 2.1207184805554665e-7, -1.0043224823968099e-7, 4.7698101693639804e-8,
  -2.2711094608943164e-8, 1.0838659214896955e-8, -5.183475041970047e-9, 2.4836745438024785e-9,
]);

/** log Γ(x) - (x - ½) log x + x - ½ log 2π, for large x. @inline */
export function stirlingTail(x: f64): f64 {
  const square = 1 / (x * x);
  let series = 1.0 / 1188 - square * (691.0 / 360360);
  series = -1.0 / 1680 + square * series;
  series = 1.0 / 1260 + square * series;
  series = -1.0 / 360 + square * series;
  return (1.0 / 12 + square * series) / x;
}

/**
 * log Γ(x) for finite x > 0. Within 0.5 of its zeros, 1 and 2, a Taylor series keeps the relative
 * error small. Elsewhere: the recurrence up to 12, then Stirling's series.
 */
export function logGamma(x: f64): f64 {
  if (Math.abs(x - 2) <= 0.5) return (x - 2) * polynomial(AROUND_TWO, 24, x - 2);
  if (Math.abs(x - 1) <= 0.5) return (x - 1) * polynomial(AROUND_TWO, 24, x - 1) - Math.log(x);
  let product: f64 = 1;
  for (; x < STIRLING_FROM; x += 1) product *= x;
  const stirling = (x - 0.5) * (Math.log(x) - 1) + (HALF_LOG_TWO_PI - 0.5) + stirlingTail(x);
  return stirling - Math.log(product);
}

/** log |Γ(x)| for any x, by reflection below zero. It is +∞ at the poles. */
export function logAbsGamma(x: f64): f64 {
  if (x > 0) return x == Infinity ? x : logGamma(x);
  const angle = Math.PI * Math.abs(x - nearest<f64>(x));
  if (angle == 0) return Infinity;
  if (x > -1e-17) return -Math.log(-x);
  return Math.log(Math.PI / Math.sin(angle)) - logGamma(1 - x);
}
