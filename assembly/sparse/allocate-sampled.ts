// The multinomial allocation of counts to factors, drawn: each unit of the count in cell (r, c)
// goes to factor k with probability proportional to own[r, k] other[c, k].
//
// A tile of cells passes through short loops with no unpredictable branch: running sums of the
// products; the cells' counts, written out as one token a unit; a factor for each token. The running
// sums are kept by lane (lane l sums factors l, l + 4, l + 8, …), which needs no shuffles.
//
// Column counts are scattered into an array that the thread has to itself. They are whole numbers
// in float64, so the threads' arrays add up to the same bits however the rows were shared out.

import { add, div, mul, mulAdd, narrow, sub, sumEach } from "../lanes";
import { F32s, F64s, I32s, Scratch, addTo32, addTo64, at32, at64, rowAt } from "../memory";
import { binomial } from "../random/binomial";
import { truncatedPoisson } from "../random/poisson";
import { openStream, uniform4 } from "../random/stream";
import { expm14 } from "../special/elementary4";
import { scoreCells, valuesFrom } from "./links";
import { clearRow } from "./rows";

const TILE: i32 = 32;
/** A count up to this is allocated a unit at a time, and a larger one by binomial draws. */
const MOST_TOKENS: i32 = 128;

// The scratch, in bytes from its start. The running sums take TILE × stride floats.
const RATES: usize = 0;
const UNITS: usize = RATES + 4 * TILE;
const TOKENS: usize = UNITS + 4 * TILE;
const TARGETS: usize = TOKENS + 4 * (TILE * MOST_TOKENS + 16);
const RUNNING: usize = TARGETS + 4 * (TILE * MOST_TOKENS + 16);

/** Extends one cell's running sums by eight factors and returns the last of them. @inline */
function runEight(running: F32s, row: F32s, low: v128, high: v128, sum: v128): v128 {
  const first = mulAdd(v128.load(row), low, sum);
  const second = mulAdd(v128.load(row, 16), high, first);
  v128.store(running, first);
  v128.store(running, second, 16);
  return second;
}

/** Writes the running sums and the rate of each cell. @inline */
function sumProducts(
  own: F32s,
  other: F32s,
  columns: I32s,
  count: i32,
  stride: i32,
  scratch: Scratch,
): void {
  const bytes = usize(stride) << 2;
  for (let cell = 0; cell < count; cell += 4) {
    const indices = at32(columns, cell);
    const a = rowAt(other, load<i32>(indices), stride);
    const b = rowAt(other, load<i32>(indices, 4), stride);
    const c = rowAt(other, load<i32>(indices, 8), stride);
    const d = rowAt(other, load<i32>(indices, 12), stride);
    let running = rowAt(scratch + RUNNING, cell, stride);
    let sumA = f32x4.splat(0);
    let sumB = sumA;
    let sumC = sumA;
    let sumD = sumA;
    let byte: usize = 0;
    do {
      const low = v128.load(own + byte);
      const high = v128.load(own + byte, 16);
      sumA = runEight(running, a + byte, low, high, sumA);
      sumB = runEight(running + bytes, b + byte, low, high, sumB);
      sumC = runEight(running + 2 * bytes, c + byte, low, high, sumC);
      sumD = runEight(running + 3 * bytes, d + byte, low, high, sumD);
      running += 32;
      byte += 32;
    } while (byte < bytes);
    v128.store(at32(scratch + RATES, cell), sumEach(sumA, sumB, sumC, sumD));
  }
}

/** Draws the hidden counts of the Bernoulli-Poisson link, which are zero-truncated Poisson. @inline */
function drawHiddenCounts(rates: F32s, units: F32s, count: i32): void {
  for (let cell = 0; cell < count; cell += 4) {
    const rate = v128.load(at32(rates, cell));
    // Inversion, scaled by exp(rate) - 1 so that count n has mass rate^n / n!.
    let rest = sub(mul(uniform4(), expm14(rate)), rate);
    let mass = rate;
    let drawn = f32x4.splat(1);
    const modest = f32x4.lt(rate, f32x4.splat(8));
    let more = v128.and(f32x4.gt(rest, f32x4.splat(0)), modest);
    let next = f32x4.splat(2);
    do {
      // Two steps a test: most groups of four then finish at once, which the processor predicts.
      for (let repeat = 0; repeat < 2; repeat++) {
        drawn = add(drawn, v128.and(more, f32x4.splat(1)));
        mass = v128.and(mul(mass, div(rate, next)), more);
        rest = sub(rest, mass);
        // Once the mass is below the rounding of the rest, nothing is left to find.
        const visible = f32x4.gt(mass, mul(rest, f32x4.splat(1e-6)));
        more = v128.and(v128.and(f32x4.gt(rest, f32x4.splat(0)), visible), more);
        next = add(next, f32x4.splat(1));
      }
    } while (v128.any_true(more));
    v128.store(at32(units, cell), drawn);
    if (i32x4.all_true(modest)) continue;
    for (let index = cell; index < cell + 4; index++) {
      const large = load<f32>(at32(rates, index));
      if (large >= 8) store<f32>(at32(units, index), f32(truncatedPoisson(large)));
    }
  }
}

/** Splits one large count by a binomial draw for each factor. */
function splitLargeCount(
  total: f64,
  own: F32s,
  other: F32s,
  rowCounts: F32s,
  columnCounts: F64s,
  stride: i32,
): void {
  let rest: f64 = 0;
  let largest = 0;
  let largestShare: f64 = 0;
  for (let factor = 0; factor < stride; factor++) {
    const share = f64(load<f32>(at32(own, factor))) * load<f32>(at32(other, factor));
    rest += share;
    if (share > largestShare) {
      largest = factor;
      largestShare = share;
    }
  }
  // The largest factor takes what is left, so `rest` never cancels down to rounding error.
  for (let factor = 0; factor < stride && total > 0; factor++) {
    if (factor == largest) continue;
    const share = f64(load<f32>(at32(own, factor))) * load<f32>(at32(other, factor));
    const taken = binomial(total, share / rest);
    addTo32(at32(rowCounts, factor), f32(taken));
    addTo64(at64(columnCounts, factor), taken);
    total -= taken;
    rest -= share;
  }
  addTo32(at32(rowCounts, largest), f32(total));
  addTo64(at64(columnCounts, largest), total);
}

/**
 * Picks a lane for each of four tokens, turning the token from its cell into 4 × cell + lane.
 * Its target becomes a uniform point below the total of that lane.
 * @inline
 */
function chooseLanes(tokens: I32s, targets: F32s, running: F32s, stride: i32): void {
  const ends = at32(running, stride - 4);
  const a = v128.load(rowAt(ends, load<i32>(tokens), stride));
  const b = v128.load(rowAt(ends, load<i32>(tokens, 4), stride));
  const c = v128.load(rowAt(ends, load<i32>(tokens, 8), stride));
  const d = v128.load(rowAt(ends, load<i32>(tokens, 12), stride));
  const lowAB = v128.shuffle<f32>(a, b, 0, 4, 1, 5);
  const lowCD = v128.shuffle<f32>(c, d, 0, 4, 1, 5);
  const highAB = v128.shuffle<f32>(a, b, 2, 6, 3, 7);
  const highCD = v128.shuffle<f32>(c, d, 2, 6, 3, 7);
  const lane0 = v128.shuffle<f64>(lowAB, lowCD, 0, 2);
  const lane1 = v128.shuffle<f64>(lowAB, lowCD, 1, 3);
  const lane2 = v128.shuffle<f64>(highAB, highCD, 0, 2);
  const lane3 = v128.shuffle<f64>(highAB, highCD, 1, 3);
  const firstTwo = add(lane0, lane1);
  const firstThree = add(firstTwo, lane2);
  const point = mul(uniform4(), add(firstThree, lane3));
  const past0 = f32x4.gt(point, lane0);
  const past1 = f32x4.gt(point, firstTwo);
  const past2 = f32x4.gt(point, firstThree);
  const upper = v128.bitselect(lane3, lane2, past2);
  const total = v128.bitselect(upper, v128.bitselect(lane1, lane0, past0), past1);
  v128.store(targets, mul(uniform4(), total));
  // A true comparison is -1, so the three add up to minus the number of the lane.
  const lane = i32x4.neg(i32x4.add(i32x4.add(past0, past1), past2));
  v128.store(tokens, v128.or(i32x4.shl(v128.load(tokens), 2), lane));
}

/** The number of a lane's `length` running sums that lie below `target`. @inline */
function searchLane(lane: F32s, length: i32, target: i32): i32 {
  // Non-negative floats order as their bits do, and integer selects compile without a branch.
  let position = 0;
  while (length > 1) {
    const half = length >> 1;
    const sum = load<i32>(lane + (usize(position + half - 1) << 4));
    position += half & ((sum - target) >> 31);
    length -= half;
  }
  return position;
}

/** Allocates one tile of a row, whose running sums are in the scratch. @inline */
function allocateTile(
  units: F32s,
  columns: I32s,
  count: i32,
  own: F32s,
  other: F32s,
  rowCounts: F32s,
  columnCounts: F64s,
  stride: i32,
  scratch: Scratch,
): void {
  const tokens = scratch + TOKENS;
  const targets = scratch + TARGETS;
  let length = 0;
  for (let cell = 0; cell < count; cell++) {
    const total = load<f32>(at32(units, cell));
    if (total > f32(MOST_TOKENS)) {
      const column = load<i32>(at32(columns, cell));
      const counts = rowAt(columnCounts, column, 2 * stride);
      splitLargeCount(total, own, rowAt(other, column, stride), rowCounts, counts, stride);
      continue;
    }
    const next = length + i32(total);
    do {
      v128.store(at32(tokens, length), i32x4.splat(cell));
      v128.store(at32(tokens, length), i32x4.splat(cell), 16);
      length += 8;
    } while (length < next);
    length = next;
  }
  v128.store(at32(tokens, length), i32x4.splat(0));
  for (let token = 0; token < length; token += 4) {
    chooseLanes(at32(tokens, token), at32(targets, token), scratch + RUNNING, stride);
  }
  for (let token = 0; token < length; token++) {
    const cell = load<i32>(at32(tokens, token)) >> 2;
    const lane = load<i32>(at32(tokens, token)) & 3;
    const sums = at32(rowAt(scratch + RUNNING, cell, stride), lane);
    const factor = 4 * searchLane(sums, stride >> 2, load<i32>(at32(targets, token))) + lane;
    addTo32(at32(rowCounts, factor), 1);
    addTo64(at64(rowAt(columnCounts, load<i32>(at32(columns, cell)), 2 * stride), factor), 1);
  }
}

/**
 * Allocates a block of rows of a compressed sparse matrix whose values are whole numbers. Sets
 * `rowCounts`, adds to `columnCounts`, and writes the block's log likelihood term.
 * Scratch: 34 KiB and 32 × stride floats.
 */
export function allocateSampled(
  start: i32,
  end: i32,
  offsets: I32s,
  columns: I32s,
  values: F32s,
  own: F32s,
  other: F32s,
  rowCounts: F32s,
  columnCounts: F64s,
  stride: i32,
  seed: f64,
  step: f64,
  likelihood: F64s,
  scratch: Scratch,
): void {
  openStream(seed, step, start);
  let score: f64 = 0;
  for (let row = start; row < end; row++) {
    const factors = rowAt(own, row, stride);
    const counts = rowAt(rowCounts, row, stride);
    const last = load<i32>(at32(offsets, row), 4);
    clearRow(counts, stride);
    for (let first = load<i32>(at32(offsets, row)); first < last; first += TILE) {
      const count = min(TILE, last - first);
      const tile = at32(columns, first);
      const given = valuesFrom(values, first);
      sumProducts(factors, other, tile, count, stride, scratch);
      score += scoreCells(scratch + RATES, given, count);
      if (!given) drawHiddenCounts(scratch + RATES, scratch + UNITS, count);
      const units = given ? given : scratch + UNITS;
      allocateTile(units, tile, count, factors, other, counts, columnCounts, stride, scratch);
    }
  }
  store<f64>(likelihood, score);
}

/** Adds up the threads' column counts, `spacing` numbers apart, into `counts`, and clears them. */
export function gatherCounts(
  start: i32,
  end: i32,
  scattered: F64s,
  threads: i32,
  spacing: i32,
  counts: F32s,
  stride: i32,
): void {
  const zero = f32x4.splat(0);
  for (let index = start * stride; index < end * stride; index += 4) {
    let low = zero;
    let high = zero;
    for (let thread = 0; thread < threads; thread++) {
      const source = at64(scattered, thread * spacing + index);
      low = f64x2.add(low, v128.load(source));
      high = f64x2.add(high, v128.load(source, 16));
      v128.store(source, zero);
      v128.store(source, zero, 16);
    }
    v128.store(at32(counts, index), narrow(low, high));
  }
}
