// The log of the modified Bessel function of the first kind. With radius = √(order² + x²): the
// power series below a radius of 50, and Debye's uniform expansion from there on.

import { at64 } from "../memory";
import { HALF_LOG_TWO_PI, logGamma } from "./log-gamma";
import { polynomial } from "./polynomial";

const DEBYE_FROM: f64 = 50;
const DEBYE_TERMS: i32 = 8;

/**
 * For k from 1, the k + 1 coefficients of u_k(p) / pᵏ in powers of p², where u_0 = 1 and
 * u_(k+1)(p) = p² (1 - p²) u_k'(p) / 2 + ∫ (1 - 5t²) u_k(t) dt / 8 over [0, p].
 */
const DEBYE: usize = memory.data<f64>([
  0.125, -0.20833333333333334, 0.0703125, -0.4010416666666667, 0.3342013888888889, 0.0732421875,
  -0.8912109375, 1.8464626736111112, -1.0258125964506173, 0.112152099609375, -2.3640869140625,
  8.78912353515625, -11.207002616222994, 4.669584423426247, 0.22710800170898438, -7.368794359479632,
  42.53499874538846, -91.81824154324002, 84.63621767460073, -28.212072558200244, 0.5725014209747314,
  -26.491430486951554, 218.1905117442116, -699.5796273761325, 1059.9904525279999,
  -765.2524681411817, 212.57013003921713, 1.7277275025844574, -108.09091978839466,
  1200.9029132163525, -5305.646978613403, 11655.393336864534, -13586.550006434138,
  8061.722181737309, -1919.457662318407, 6.074042001273483, -493.915304773088, 7109.514302489364,
  -41192.65496889755, 122200.46498301746, -203400.17728041555, 192547.00123253153,
  -96980.59838863752, 20204.29133096615,
]);

function byPowerSeries(order: f64, x: f64): f64 {
  const quarterSquare = 0.25 * x * x;
  let term = quarterSquare / (order + 1);
  let rest = term;
  for (let next: f64 = 2; term > rest * 1e-17; next += 1) {
    term *= quarterSquare / (next * (next + order));
    rest += term;
  }
  return order * (Math.log(x) - Math.LN2) - logGamma(order + 1) + Math.log1p(rest);
}

function byDebye(order: f64, x: f64, radius: f64): f64 {
  const square = (order / radius) * (order / radius);
  let rest: f64 = 0;
  for (let term = DEBYE_TERMS; term >= 1; term--) {
    const coefficients = at64(DEBYE, (term * (term + 1)) / 2 - 1);
    rest = (rest + polynomial(coefficients, term + 1, square)) / radius;
  }
  const ratio = order / x;
  const angle = ratio < 1e300 ? Math.asinh(ratio) : Math.LN2 + Math.log(order) - Math.log(x);
  return radius - order * angle - HALF_LOG_TWO_PI - 0.5 * Math.log(radius) + Math.log1p(rest);
}

/** log I_order(x), for a finite order ≥ -1 and x ≥ 0. */
export function logBesselI(order: f64, x: f64): f64 {
  if (order == -1) order = 1;
  if (x == 0) return order == 0 ? 0 : -order * Infinity;
  if (x == Infinity) return x;
  const radius = Math.hypot(order, x);
  // At such a radius, a negative order and its opposite differ by one part in e^100.
  return radius < DEBYE_FROM ? byPowerSeries(order, x) : byDebye(Math.abs(order), x, radius);
}
