// Sparse item-to-item weights. With x_j the column of item j over users, each target item i gets
//
//   the w ≥ 0 that minimises  |x_i - Σ_j w_j x_j|² + Σ_j penalty_j w_j²
//
// over a short list of sources j, those that share the most users with it. This is the model of
// Ning and Karypis, "SLIM: Sparse Linear Methods for Top-N Recommender Systems", without its L1 term.
//
// Target t has slots [slots[t], slots[t + 1]) for its sources and weights. Unused slots keep a
// weight of zero. The per-thread arrays `tally` and `residual` are all zero between calls.

import { mul, mulAdd, sub, sumLanes } from "../lanes";
import { F32s, I32s, Scratch, addTo32, at32 } from "../memory";
import { selectLargest } from "../sparse/select";

/** A longer history is sampled down to this, so that one user's cost is linear in their items. */
const LONGEST_HISTORY: i32 = 256;

/**
 * A source may have this many times the users of its target and of the average item together. The
 * fit walks a source's column for each target, so an item that everyone has would be quadratic.
 */
const MOST_LOPSIDED: f32 = 32;

/** @inline */
function lengthOf(offsets: I32s, row: i32): i32 {
  return load<i32>(at32(offsets, row), 4) - load<i32>(at32(offsets, row));
}

/** Adds a user's weight to the tally of their items, and lists those that are new to it. @inline */
function tallyHistory(
  history: I32s,
  length: i32,
  weight: f32,
  phase: i32,
  tally: F32s,
  found: I32s,
  count: i32,
): i32 {
  const step = (length + LONGEST_HISTORY - 1) / LONGEST_HISTORY;
  const amount = weight * f32(step);
  for (let cell = phase % step; cell < length; cell += step) {
    const item = load<i32>(at32(history, cell));
    const before = load<f32>(at32(tally, item));
    store<i32>(at32(found, count), item);
    count += i32(reinterpret<i32>(before) == 0);
    store<f32>(at32(tally, item), before + amount);
  }
  return count;
}

/**
 * Fills the targets' slots with sources, by the cosine of their columns, and sets each one's weight
 * to 1 as a mark. `tally`, `found` and `keys` each hold a number for every item.
 */
export function findSources(
  start: i32,
  end: i32,
  userOffsets: I32s,
  userColumns: I32s,
  offsets: I32s,
  columns: I32s,
  values: F32s,
  slots: I32s,
  sources: I32s,
  weights: F32s,
  averageUsers: f32,
  tally: Scratch,
  found: Scratch,
  keys: Scratch,
): void {
  for (let target = start; target < end; target++) {
    const room = lengthOf(slots, target);
    if (room == 0) continue;
    let count = 0;
    const last = load<i32>(at32(offsets, target), 4);
    for (let cell = load<i32>(at32(offsets, target)); cell < last; cell++) {
      const user = load<i32>(at32(columns, cell));
      const history = at32(userColumns, load<i32>(at32(userOffsets, user)));
      const value = load<f32>(at32(values, cell));
      count = tallyHistory(
        history,
        lengthOf(userOffsets, user),
        value * value,
        cell,
        tally,
        found,
        count,
      );
    }
    const longest = MOST_LOPSIDED * (f32(lengthOf(offsets, target)) + averageUsers);
    let others = 0;
    for (let index = 0; index < count; index++) {
      const item = load<i32>(at32(found, index));
      const shared = load<f32>(at32(tally, item));
      const users = f32(lengthOf(offsets, item));
      store<f32>(at32(tally, item), 0);
      store<i32>(at32(found, others), item);
      store<f32>(at32(keys, others), (shared * shared) / (users + 3));
      others += i32(item != target) & i32(users <= longest);
    }
    selectLargest(keys, found, others, room);
    const first = load<i32>(at32(slots, target));
    for (let index = 0; index < min(room, others); index++) {
      store<i32>(at32(sources, first + index), load<i32>(at32(found, index)));
      store<f32>(at32(weights, first + index), 1);
    }
  }
}

/** The entries of a dense vector at four indices. @inline */
function gatherFour(dense: F32s, indices: I32s): v128 {
  let lanes = v128.load32_zero(at32(dense, load<i32>(indices)));
  lanes = v128.load32_lane(at32(dense, load<i32>(indices, 4)), lanes, 1);
  lanes = v128.load32_lane(at32(dense, load<i32>(indices, 8)), lanes, 2);
  return v128.load32_lane(at32(dense, load<i32>(indices, 12)), lanes, 3);
}

/** @inline */
function dotSparse(dense: F32s, indices: I32s, values: F32s, length: i32): f32 {
  let sums = f32x4.splat(0);
  let cell = 0;
  for (; cell + 4 <= length; cell += 4) {
    sums = mulAdd(gatherFour(dense, at32(indices, cell)), v128.load(at32(values, cell)), sums);
  }
  let sum = sumLanes(sums);
  for (; cell < length; cell++) {
    sum += load<f32>(at32(dense, load<i32>(at32(indices, cell)))) * load<f32>(at32(values, cell));
  }
  return sum;
}

/** dense -= amount × a sparse vector, whose indices are distinct. @inline */
function subtractSparse(dense: F32s, indices: I32s, values: F32s, length: i32, amount: f32): void {
  const amounts = f32x4.splat(amount);
  let cell = 0;
  for (; cell + 4 <= length; cell += 4) {
    const four = at32(indices, cell);
    const rest = sub(gatherFour(dense, four), mul(v128.load(at32(values, cell)), amounts));
    v128.store32_lane(at32(dense, load<i32>(four)), rest, 0);
    v128.store32_lane(at32(dense, load<i32>(four, 4)), rest, 1);
    v128.store32_lane(at32(dense, load<i32>(four, 8)), rest, 2);
    v128.store32_lane(at32(dense, load<i32>(four, 12)), rest, 3);
  }
  for (; cell < length; cell++) {
    addTo32(at32(dense, load<i32>(at32(indices, cell))), -amount * load<f32>(at32(values, cell)));
  }
}

function clearColumn(dense: F32s, offsets: I32s, columns: I32s, item: i32): void {
  const last = load<i32>(at32(offsets, item), 4);
  for (let cell = load<i32>(at32(offsets, item)); cell < last; cell++) {
    store<f32>(at32(dense, load<i32>(at32(columns, cell))), 0);
  }
}

/**
 * Fits the weights of the marked sources by coordinate descent. Columns are strongly correlated, so
 * a full first step would give the first sources all the weight: the first three passes take 8%,
 * 32% and 72% of a step. `squares` holds |x_j|², and `residual` a number for every user.
 */
export function fitSources(
  start: i32,
  end: i32,
  offsets: I32s,
  columns: I32s,
  values: F32s,
  squares: F32s,
  penalties: F32s,
  slots: I32s,
  sources: I32s,
  weights: F32s,
  passes: i32,
  users: i32,
  residual: Scratch,
): void {
  for (let target = start; target < end; target++) {
    const first = load<i32>(at32(slots, target));
    const limit = load<i32>(at32(slots, target), 4);
    let last = first;
    let visits: i64 = 0;
    for (; last < limit && load<f32>(at32(weights, last)) != 0; last++) {
      store<f32>(at32(weights, last), 0);
      visits += lengthOf(offsets, load<i32>(at32(sources, last)));
    }
    if (last == first) continue;
    const own = load<i32>(at32(offsets, target));
    subtractSparse(residual, at32(columns, own), at32(values, own), lengthOf(offsets, target), -1);

    for (let pass = 1; pass <= passes; pass++) {
      const pace = min<f32>(0.08 * f32(pass * pass), 1);
      for (let slot = first; slot < last; slot++) {
        const source = load<i32>(at32(sources, slot));
        const cell = load<i32>(at32(offsets, source));
        const length = lengthOf(offsets, source);
        const before = load<f32>(at32(weights, slot));
        const penalty = load<f32>(at32(penalties, source));
        const slope =
          dotSparse(residual, at32(columns, cell), at32(values, cell), length) - penalty * before;
        const after = max<f32>(
          before + (pace * slope) / (load<f32>(at32(squares, source)) + penalty),
          0,
        );
        if (after == before) continue;
        store<f32>(at32(weights, slot), after);
        subtractSparse(residual, at32(columns, cell), at32(values, cell), length, after - before);
      }
    }

    // A fill clears about sixteen numbers in the time of one scattered store.
    if (16 * visits > users) {
      memory.fill(residual, 0, usize(users) << 2);
      continue;
    }
    clearColumn(residual, offsets, columns, target);
    for (let slot = first; slot < last; slot++) {
      clearColumn(residual, offsets, columns, load<i32>(at32(sources, slot)));
    }
  }
}
