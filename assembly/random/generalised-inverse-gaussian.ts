// The density ∝ x^(order - 1) exp(-(a x + b / x) / 2). With y the distance of log x from its mode,
// the log density is -up × bend(y) - down × bend(-y), where bend(y) = e^y - 1 - y, up - down = order
// and up × down = a b / 4. That is concave, so a flat hat with exponential tails covers it, as in
// Devroye, "Random Variate Generation for the Generalized Inverse Gaussian Distribution".
// Each weight travels with its log, which still matters after the weight has underflowed.

import { logOfGamma } from "./gamma";
import { uniform } from "./stream";
import { exponential } from "./ziggurat";

/** weight × bend(y) */
function bend(weight: f64, logWeight: f64, y: f64): f64 {
  if (y > 40) return Math.exp(logWeight + y);
  if (Math.abs(y) > 1e-3) return weight * (Math.expm1(y) - y);
  return weight * y * y * (0.5 + y * (1.0 / 6 + y * (1.0 / 24 + y / 120)));
}

/** How far the log density has fallen at y. @inline */
function dropAt(y: f64, up: f64, logUp: f64, down: f64, logDown: f64): f64 {
  return bend(up, logUp, y) + bend(down, logDown, -y);
}

/** Roughly the y > 0 at which the first of steep × bend(y) and gentle × bend(-y) reaches ½. */
function reach(steep: f64, logSteep: f64, gentle: f64): f64 {
  const bySteep = steep < 1e-10 ? -logSteep : Math.log1p(0.5 / steep + 1 / Math.sqrt(steep));
  return Math.min(bySteep, 0.5 / gentle + 1 / Math.sqrt(gentle));
}

function distanceFromMode(up: f64, logUp: f64, down: f64, logDown: f64): f64 {
  const right = reach(up, logUp, down);
  const left = -reach(down, logDown, up);
  // Beyond each end the hat follows the line from the mode through the curve at that end.
  const rightDrop = dropAt(right, up, logUp, down, logDown);
  const leftDrop = dropAt(left, up, logUp, down, logDown);
  const rightEnd = right * (1 + Math.exp(-rightDrop) / rightDrop);
  const leftEnd = left * (1 + Math.exp(-leftDrop) / leftDrop);
  while (true) {
    let y = leftEnd + uniform() * (rightEnd - leftEnd);
    let hatDrop: f64 = 0;
    if (y > right || y < left) {
      const endDrop = y > 0 ? rightDrop : leftDrop;
      hatDrop = endDrop + exponential();
      y = ((y > 0 ? right : left) * hatDrop) / endDrop;
    }
    if (!(dropAt(y, up, logUp, down, logDown) - hatDrop > exponential())) return y;
  }
}

function logOfDraw(order: f64, a: f64, b: f64): f64 {
  if (order < 0) return -logOfDraw(-order, b, a);
  const logHalfA = Math.log(a) - Math.LN2;
  if (b == 0) return logOfGamma(order) - logHalfA;
  const root = Math.sqrt(a) * Math.sqrt(b);
  const up = Math.max(0.5 * order + Math.hypot(0.5 * order, 0.5 * root), f64.MIN_VALUE);
  const logUp = Math.log(up);
  const logDown = logHalfA + (Math.log(b) - Math.LN2) - logUp;
  return logUp - logHalfA + distanceFromMode(up, logUp, Math.exp(logDown), logDown);
}

/** A GIG(order, a, b) draw. `a` may be 0 if the order is negative, and `b` if it is positive. */
export function generalisedInverseGaussian(order: f64, a: f64, b: f64): f64 {
  return Math.max(Math.exp(logOfDraw(order, a, b)), f64.MIN_NORMAL_VALUE);
}
