// Normal and exponential draws in float64, by Marsaglia and Tsang, "The Ziggurat Method for
// Generating Random Variables". The layer and the position in it come from separate bits.

import { at64 } from "../memory";
import { nextBits, uniform } from "./stream";
import { EXPONENTIAL_EDGES, NORMAL_EDGES } from "./ziggurat-edges";

const STEP_OF_52_BITS: f64 = 2.220446049250313e-16;

/** @inline */
function edge(edges: usize, layer: i32): f64 {
  return load<f64>(at64(edges, layer));
}

/** Whether a point at a random height in a layer is under the curve. Arguments are -log heights. */
function underCurve(bottom: f64, top: f64, curve: f64): bool {
  const low = Math.exp(curve - bottom);
  return low + uniform() * (Math.exp(curve - top) - low) < 1;
}

/** Settles the one draw in seventy that is not under the next layer up. */
function normalAtEdge(layer: i32, x: f64): f64 {
  const inner = edge(NORMAL_EDGES, layer + 1);
  if (layer == 0) {
    let excess: f64;
    do excess = exponential() / inner;
    while (excess * excess > 2 * exponential());
    return copysign(inner + excess, x);
  }
  const outer = edge(NORMAL_EDGES, layer);
  return underCurve(0.5 * outer * outer, 0.5 * inner * inner, 0.5 * x * x) ? x : normalAgain();
}

function normalAgain(): f64 {
  return normal();
}

/** A standard normal draw. It is never zero. @inline */
export function normal(): f64 {
  const bits = nextBits();
  const layer = i32(bits) & 255;
  const x = f64((i64(bits) >> 11) | 1) * STEP_OF_52_BITS * edge(NORMAL_EDGES, layer);
  if (Math.abs(x) < edge(NORMAL_EDGES, layer + 1)) return x;
  return normalAtEdge(layer, x);
}

function exponentialAtEdge(layer: i32, x: f64): f64 {
  const inner = edge(EXPONENTIAL_EDGES, layer + 1);
  if (layer == 0) return inner - Math.log(uniform());
  return underCurve(edge(EXPONENTIAL_EDGES, layer), inner, x) ? x : -Math.log(uniform());
}

/** An Exponential(1) draw. It is never zero. @inline */
export function exponential(): f64 {
  const bits = nextBits();
  const layer = i32(bits) & 255;
  const x = f64(i64(bits >> 12) | 1) * STEP_OF_52_BITS * edge(EXPONENTIAL_EDGES, layer);
  if (x < edge(EXPONENTIAL_EDGES, layer + 1)) return x;
  return exponentialAtEdge(layer, x);
}
