// Many gamma draws in float64, two at a time. The method is that of gamma.ts, split into short
// loops, with the few attempts that miss the squeeze settled one by one.

import { F64s, I32s, Scratch, at32, at64 } from "../memory";
import { ONE, constant2, exponential2 } from "../special/elementary2";
import { gamma, gammaAfterMiss } from "./gamma";
import { uniform, uniform4 } from "./stream";
import { exponential, normal } from "./ziggurat";

/** Draws are made in tiles of this many. */
const TILE: i32 = 512;
/** The spacing of the values of `uniform4`, each of which is the middle of its cell. */
const CELL: f64 = 1.0 / 8388608;

const THIRD: F64s = memory.data<f64>([1.0 / 3]);
const NINE: F64s = memory.data<f64>([9]);
const TWELVE: F64s = memory.data<f64>([12]);
const HALF_CELL: F64s = memory.data<f64>([0.5 * CELL]);
const LESS_HALF: F64s = memory.data<f64>([-0.5]);
const LEAST_EXPONENT: F64s = memory.data<f64>([-708]);
const SMALLEST: F64s = memory.data<f64>([f64.MIN_NORMAL_VALUE]);

/**
 * Turns normal draws into Gamma(shape, 1), or Gamma(shape + 1, 1) where the shape is below 1. The
 * squeeze is tried at the foot of each uniform draw's cell, so that 23 bits decide it exactly.
 * Misses keep their normal draw and are listed; their number is returned.
 */
function attempt(draws: F64s, shapes: F64s, count: i32, cells: usize, misses: I32s): i32 {
  let missed = 0;
  for (let index = 0; index < count; index += 2) {
    const shape = v128.load(at64(shapes, index));
    const lift = v128.and(f64x2.lt(shape, constant2(ONE)), constant2(ONE));
    const centre = f64x2.sub(f64x2.add(shape, lift), constant2(THIRD));
    const nineCentres = f64x2.mul(centre, constant2(NINE));
    const x = v128.load(at64(draws, index));
    const root = f64x2.add(f64x2.div(x, f64x2.sqrt(nineCentres)), constant2(ONE));
    const middle = f64x2.promote_low_f32x4(v128.load64_zero(at32(cells, index)));
    const foot = f64x2.sub(middle, constant2(HALF_CELL));
    const room = f64x2.mul(f64x2.mul(nineCentres, constant2(TWELVE)), foot);
    const square = f64x2.mul(x, x);
    const miss = f64x2.ge(
      f64x2.mul(square, square),
      f64x2.mul(room, f64x2.pmin(root, constant2(ONE))),
    );
    const draw = f64x2.mul(f64x2.mul(centre, root), f64x2.mul(root, root));
    v128.store(at64(draws, index), v128.bitselect(x, draw, miss));
    const flags = i64x2.bitmask(miss);
    store<i32>(at32(misses, missed), index);
    missed += flags & 1;
    store<i32>(at32(misses, missed), index + 1);
    missed += flags >> 1;
  }
  return missed;
}

/** @inline */
function loadPair(array: F64s, first: i32, second: i32): v128 {
  return v128.load64_lane(at64(array, second), v128.load64_zero(at64(array, first)), 1);
}

/** Scales by exp(-E / shape) where the shape is below 1, in halves, which reach twice as far. */
function shrinkSmall(draws: F64s, shapes: F64s, count: i32, scratch: Scratch): void {
  const exponents = scratch;
  const list = at64(scratch, TILE);
  let length = 0;
  for (let index = 0; index < count; index++) {
    store<i32>(at32(list, length), index);
    length += i32(load<f64>(at64(shapes, index)) < 1);
  }
  // An odd one out is paired with itself, and the second lane's result stands.
  store<i32>(at32(list, length), load<i32>(at32(list, length - 1)));
  length += length & 1;
  for (let place = 0; place < length; place++) store<f64>(at64(exponents, place), exponential());
  for (let place = 0; place < length; place += 2) {
    const shape = loadPair(shapes, load<i32>(at32(list, place)), load<i32>(at32(list, place), 4));
    const half = f64x2.div(
      f64x2.mul(v128.load(at64(exponents, place)), constant2(LESS_HALF)),
      shape,
    );
    v128.store(at64(exponents, place), f64x2.pmax(half, constant2(LEAST_EXPONENT)));
  }
  for (let place = 0; place < length; place += 2) {
    v128.store(at64(exponents, place), exponential2(v128.load(at64(exponents, place))));
  }
  for (let place = 0; place < length; place += 2) {
    const first = load<i32>(at32(list, place));
    const second = load<i32>(at32(list, place), 4);
    const scale = v128.load(at64(exponents, place));
    const pair = f64x2.pmax(
      f64x2.mul(f64x2.mul(loadPair(draws, first, second), scale), scale),
      constant2(SMALLEST),
    );
    v128.store64_lane(at64(draws, first), pair, 0);
    v128.store64_lane(at64(draws, second), pair, 1);
  }
}

function fillTile(draws: F64s, shapes: F64s, rates: F64s, count: i32, scratch: Scratch): void {
  const cells = scratch;
  const misses = at32(scratch, TILE);
  for (let index = 0; index < count; index++) store<f64>(at64(draws, index), normal());
  for (let index = 0; index < count; index += 4) v128.store(at32(cells, index), uniform4());
  const missed = attempt(draws, shapes, count, cells, misses);
  for (let position = 0; position < missed; position++) {
    const index = load<i32>(at32(misses, position));
    const shape = load<f64>(at64(shapes, index));
    const u = f64(load<f32>(at32(cells, index))) + (uniform() - 0.5) * CELL;
    const x = load<f64>(at64(draws, index));
    store<f64>(at64(draws, index), gammaAfterMiss(shape + f64(shape < 1), x, u));
  }
  let small = i64x2.splat(0);
  for (let index = 0; index < count; index += 2) {
    const draw = f64x2.div(v128.load(at64(draws, index)), v128.load(at64(rates, index)));
    v128.store(at64(draws, index), f64x2.pmax(draw, constant2(SMALLEST)));
    small = v128.or(small, f64x2.lt(v128.load(at64(shapes, index)), constant2(ONE)));
  }
  if (v128.any_true(small)) shrinkSmall(draws, shapes, count, scratch);
}

/** draws[i] ~ Gamma(shapes[i], rates[i]). `draws` is an array of its own. Scratch: 7 KiB. */
export function fillGamma64(
  draws: F64s,
  shapes: F64s,
  rates: F64s,
  count: i32,
  scratch: Scratch,
): void {
  const even = count & ~1;
  for (let first = 0; first < even; first += TILE) {
    const length = min(TILE, even - first);
    fillTile(at64(draws, first), at64(shapes, first), at64(rates, first), length, scratch);
  }
  if (even == count) return;
  store<f64>(at64(draws, even), gamma(load<f64>(at64(shapes, even)), load<f64>(at64(rates, even))));
}
