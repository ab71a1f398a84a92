// Gamma draws in float32, four at a time.

import { add, div, mul, mulAdd, sub } from "../lanes";
import { F32s, I32s, Scratch, at32 } from "../memory";
import { exp4, log4 } from "../special/elementary4";
import { uniform4 } from "./stream";

/** Draws are made in tiles of this many, and the scratch holds as many int32. */
const TILE: i32 = 1024;

/** Four uniform draws between -1 and 1. @inline */
function signedUniform4(): v128 {
  const u = uniform4();
  return sub(add(u, u), f32x4.splat(1));
}

/** log(1 - signed²) @inline */
function depthOf(signed: v128): v128 {
  return log4(mul(sub(f32x4.splat(1), signed), add(f32x4.splat(1), signed)));
}

/** √2 erfinv(signed), by the polynomials of Giles, "Approximating the erfinv Function". @inline */
function normalFrom(signed: v128, depth: v128): v128 {
  const w = sub(f32x4.splat(-2.5), depth);
  let centre = mulAdd(w, f32x4.splat(2.81022636e-8), f32x4.splat(3.43273939e-7));
  centre = mulAdd(w, centre, f32x4.splat(-3.5233877e-6));
  centre = mulAdd(w, centre, f32x4.splat(-4.39150654e-6));
  centre = mulAdd(w, centre, f32x4.splat(0.00021858087));
  centre = mulAdd(w, centre, f32x4.splat(-0.00125372503));
  centre = mulAdd(w, centre, f32x4.splat(-0.00417768164));
  centre = mulAdd(w, centre, f32x4.splat(0.246640727));
  centre = mulAdd(w, centre, f32x4.splat(1.50140941));
  const inTail = f32x4.gt(f32x4.abs(signed), f32x4.splat(0.99662533));
  if (v128.any_true(inTail)) {
    const t = sub(f32x4.sqrt(f32x4.neg(depth)), f32x4.splat(3));
    let tail = mulAdd(t, f32x4.splat(-0.000200214257), f32x4.splat(0.000100950558));
    tail = mulAdd(t, tail, f32x4.splat(0.00134934322));
    tail = mulAdd(t, tail, f32x4.splat(-0.00367342844));
    tail = mulAdd(t, tail, f32x4.splat(0.00573950773));
    tail = mulAdd(t, tail, f32x4.splat(-0.0076224613));
    tail = mulAdd(t, tail, f32x4.splat(0.00943887047));
    tail = mulAdd(t, tail, f32x4.splat(1.00167406));
    tail = mulAdd(t, tail, f32x4.splat(2.83297682));
    centre = v128.bitselect(tail, centre, inTail);
  }
  return mul(centre, mul(signed, f32x4.splat(1.41421356)));
}

/** Four standard normal draws. The grid of the uniform draws ends the tails at 5.3. @inline */
export function normal4(): v128 {
  const signed = signedUniform4();
  return normalFrom(signed, depthOf(signed));
}

// An attempt at Gamma(shape, 1) follows Marsaglia and Tsang, "A Simple Method for Generating Gamma
// Variables": with t a normal draw over √(9 centre), it offers centre (1 + t)³. A shape below 1 is
// drawn at shape + 1 and scaled by exp(-E / shape). The exponential E is the margin by which the
// attempt passed, which is independent of the draw because E has no memory.

/** @inline */
function centreOf(shape: v128): v128 {
  const lift = v128.and(f32x4.lt(shape, f32x4.splat(1)), f32x4.splat(1));
  return add(sub(shape, f32x4.splat(0.33333333)), lift);
}

/** @inline */
function offsetOf(shape: v128, normal: v128): v128 {
  const t = div(normal, f32x4.sqrt(mul(centreOf(shape), f32x4.splat(9))));
  return f32x4.pmax(t, f32x4.splat(-0.99999994));
}

/** The log of the chance of acceptance: 3 centre (log(1 + t) - t + t²/2 - t³/3). @inline */
function logAcceptance(shape: v128, t: v128): v128 {
  // That cancels for the small t of large shapes, where the series' next terms stand in.
  const square = mul(t, t);
  const cubic = mulAdd(square, mulAdd(t, f32x4.splat(0.33333333), f32x4.splat(-0.5)), t);
  const series = mul(mul(square, square), mulAdd(t, f32x4.splat(0.2), f32x4.splat(-0.25)));
  const near = f32x4.lt(square, f32x4.splat(0.004));
  const remainder = v128.bitselect(series, sub(log4(add(t, f32x4.splat(1))), cubic), near);
  return mul(mul(centreOf(shape), f32x4.splat(3)), remainder);
}

/** The draw. Rejected lanes, 5% at most, have their sign bit set. @inline */
function conclude(shape: v128, t: v128, margin: v128): v128 {
  const root = add(t, f32x4.splat(1));
  const shrink = f32x4.pmin(div(f32x4.abs(margin), shape), f32x4.splat(50));
  const scale = exp4(v128.and(f32x4.neg(shrink), f32x4.lt(shape, f32x4.splat(1))));
  const draw = mul(mul(mul(centreOf(shape), root), mul(root, root)), scale);
  // A comparison, not the margin's sign: a NaN may carry one, and would be drawn again for ever.
  return v128.or(f32x4.abs(draw), i32x4.shl(f32x4.lt(margin, f32x4.splat(0)), 31));
}

/** Four Gamma(shape, 1) draws. `fillGamma` is quicker for many. */
export function gamma4(shape: v128): v128 {
  let draws = f32x4.splat(-1);
  do {
    const t = offsetOf(shape, normal4());
    const margin = sub(logAcceptance(shape, t), log4(uniform4()));
    draws = v128.bitselect(conclude(shape, t, margin), draws, i32x4.shr_s(draws, 31));
  } while (i32x4.bitmask(draws) != 0);
  return draws;
}

/** Lists the indices of the draws to make again, without a branch, and returns how many. @inline */
function listRejected(draws: F32s, count: i32, list: I32s): i32 {
  let length = 0;
  for (let index = 0; index < count; index++) {
    store<i32>(at32(list, length), index);
    length += load<u32>(at32(draws, index)) >> 31;
  }
  return length;
}

function fillTile(draws: F32s, counts: F32s, prior: v128, count: i32, list: I32s): void {
  // The processor overlaps the turns of a short loop, but not those of one long chain of steps.
  const margins = list;
  const bytes = usize(count) << 2;
  for (let byte: usize = 0; byte < bytes; byte += 16) {
    const signed = signedUniform4();
    v128.store(draws + byte, signed);
    v128.store(margins + byte, depthOf(signed));
  }
  for (let byte: usize = 0; byte < bytes; byte += 16) {
    const normal = normalFrom(v128.load(draws + byte), v128.load(margins + byte));
    v128.store(draws + byte, offsetOf(add(v128.load(counts + byte), prior), normal));
  }
  for (let byte: usize = 0; byte < bytes; byte += 16) v128.store(margins + byte, log4(uniform4()));
  for (let byte: usize = 0; byte < bytes; byte += 16) {
    const bar = logAcceptance(add(v128.load(counts + byte), prior), v128.load(draws + byte));
    v128.store(margins + byte, sub(bar, v128.load(margins + byte)));
  }
  for (let byte: usize = 0; byte < bytes; byte += 16) {
    const shape = add(v128.load(counts + byte), prior);
    v128.store(draws + byte, conclude(shape, v128.load(draws + byte), v128.load(margins + byte)));
  }
  const last = listRejected(draws, count, list) - 1;
  for (let position = 0; position <= last; position += 4) {
    const a = load<i32>(at32(list, position));
    const b = load<i32>(at32(list, min(position + 1, last)));
    const c = load<i32>(at32(list, min(position + 2, last)));
    const d = load<i32>(at32(list, min(position + 3, last)));
    let shape = v128.load32_splat(at32(counts, a));
    shape = v128.load32_lane(at32(counts, b), shape, 1);
    shape = v128.load32_lane(at32(counts, c), shape, 2);
    shape = v128.load32_lane(at32(counts, d), shape, 3);
    const again = gamma4(add(shape, prior));
    store<f32>(at32(draws, a), f32x4.extract_lane(again, 0));
    store<f32>(at32(draws, b), f32x4.extract_lane(again, 1));
    store<f32>(at32(draws, c), f32x4.extract_lane(again, 2));
    store<f32>(at32(draws, d), f32x4.extract_lane(again, 3));
  }
}

/**
 * draws[i] ~ Gamma(prior + counts[i], 1), for a `count` that is a multiple of four. The scaling of
 * small shapes stops at e^-50, so no draw is zero or subnormal. Scratch: 4 KiB.
 */
export function fillGamma(draws: F32s, counts: F32s, prior: f32, count: i32, list: Scratch): void {
  for (let first = 0; first < count; first += TILE) {
    const length = min(TILE, count - first);
    fillTile(at32(draws, first), at32(counts, first), f32x4.splat(prior), length, list);
  }
}
