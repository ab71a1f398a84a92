export const HALF_LOG_TWO_PI: f64 = 0.9189385332046728;

/** log Γ(x) for x > 0: the recurrence up to 12, then Stirling's series. */
export function logGamma(x: f64): f64 {
  let product: f64 = 1;
  for (; x < 12; x += 1) product *= x;
  const square = 1 / (x * x);
  let series = 1.0 / 1188 - square * (691.0 / 360360);
  series = -1.0 / 1680 + square * series;
  series = 1.0 / 1260 + square * series;
  series = -1.0 / 360 + square * series;
  series = 1.0 / 12 + square * series;
  return (x - 0.5) * Math.log(x) - x + HALF_LOG_TWO_PI + series / x - Math.log(product);
}
