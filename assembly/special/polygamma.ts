// Digamma and trigamma in float64. Arguments below 10 move up by 10 through the recurrence, to where
// the asymptotic series is within 1e-15. Negative ones are reflected first.

const SHIFT: f64 = 10;

/** Σ 1 / (x + k) over k < 10. Terms k and 9 - k pair up as (2x + 9) / (x (x + 9) + k (9 - k)). @inline */
function sumOfInverses(x: f64): f64 {
  const outer = x * (x + 9);
  const second = (outer + 8) * (outer + 14);
  const third = (outer + 18) * (outer + 20);
  const inner = (2 * outer + 22) * third + (2 * outer + 38) * second;
  const product = second * third;
  return ((2 * x + 9) * (product + outer * inner)) / (outer * product);
}

/** @inline */
function digammaAboveZero(x: f64): f64 {
  let recurrence: f64 = 0;
  if (x < SHIFT) {
    recurrence = sumOfInverses(x);
    x += SHIFT;
  }
  const inverse = 1 / x;
  const square = inverse * inverse;
  const fourth = square * square;
  const high = 1.0 / 132 - square * (691.0 / 32760);
  const middle = 1.0 / 252 - square * (1.0 / 240) + fourth * high;
  const series = 1.0 / 12 - square * (1.0 / 120) + fourth * middle;
  return Math.log(x) - (0.5 * inverse + square * series + recurrence);
}

function digammaByReflection(x: f64): f64 {
  if (x == 0) return -1 / x;
  const offset = x - nearest<f64>(x);
  if (offset == 0) return NaN;
  return digammaAboveZero(1 - x) - Math.PI / Math.tan(Math.PI * offset);
}

/** ψ(x). It is -∞ at 0, and NaN at the negative whole numbers, where its two limits differ. @inline */
export function digamma(x: f64): f64 {
  return x > 0 ? digammaAboveZero(x) : digammaByReflection(x);
}

/** ψ'(x). It is +∞ at the poles. */
export function trigamma(x: f64): f64 {
  if (x < 0) {
    const cosecant = Math.PI / Math.sin(Math.PI * (x - nearest<f64>(x)));
    return cosecant * cosecant - trigamma(1 - x);
  }
  let recurrence: f64 = 0;
  for (; x < SHIFT; x += 1) recurrence += 1 / (x * x);
  const inverse = 1 / x;
  const square = inverse * inverse;
  let series = -691.0 / 2730 + square * (7.0 / 6);
  series = 5.0 / 66 + square * series;
  series = -1.0 / 30 + square * series;
  series = 1.0 / 42 + square * series;
  series = -1.0 / 30 + square * series;
  series = 1.0 / 6 + square * series;
  return recurrence + inverse * (1 + 0.5 * inverse + square * series);
}
