import { F32s, F64s, at32, at64 } from "../memory";

/**
 * Adds up columns [start, end) of the blocks' partial sums, in block order, so that the result does
 * not depend on the number of threads. `rounded`, if present, receives a float32 copy.
 */
export function sumBlocks(
  start: i32,
  end: i32,
  partials: F64s,
  blocks: i32,
  spacing: i32,
  totals: F64s,
  rounded: F32s,
): void {
  for (let column = start; column < end; column++) {
    let total: f64 = 0;
    for (let block = 0; block < blocks; block++) {
      total += load<f64>(at64(partials, block * spacing + column));
    }
    store<f64>(at64(totals, column), total);
    if (rounded) store<f32>(at32(rounded, column), f32(total));
  }
}

/** Sets entries [start, end) to one value. */
export function fill(start: i32, end: i32, target: F32s, value: f32): void {
  for (let index = start; index < end; index++) store<f32>(at32(target, index), value);
}
