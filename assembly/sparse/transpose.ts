import { F32s, I32s, at32 } from "../memory";

/**
 * Writes the compressed columns of rows [start, end) by a counting sort, so each column's cells
 * come out in row order. `toOffsets` has `width` + 1 entries. Values may be absent on both sides.
 */
export function transpose(
  start: i32,
  end: i32,
  offsets: I32s,
  columns: I32s,
  values: F32s,
  width: i32,
  toOffsets: I32s,
  toColumns: I32s,
  toValues: F32s,
): void {
  memory.fill(toOffsets, 0, usize(width + 1) << 2);
  const last = load<i32>(at32(offsets, end));
  for (let cell = load<i32>(at32(offsets, start)); cell < last; cell++) {
    const tally = at32(toOffsets, load<i32>(at32(columns, cell)));
    store<i32>(tally, load<i32>(tally) + 1);
  }
  // Each entry becomes its column's end, and walks back to the column's start as cells are placed.
  for (let column = 1; column <= width; column++) {
    const tally = at32(toOffsets, column);
    store<i32>(tally, load<i32>(tally) + load<i32>(tally - 4));
  }
  for (let row = end - 1; row >= start; row--) {
    const rowEnd = load<i32>(at32(offsets, row), 4);
    for (let cell = load<i32>(at32(offsets, row)); cell < rowEnd; cell++) {
      const cursor = at32(toOffsets, load<i32>(at32(columns, cell)));
      const position = load<i32>(cursor) - 1;
      store<i32>(cursor, position);
      store<i32>(at32(toColumns, position), row);
      if (values) store<f32>(at32(toValues, position), load<f32>(at32(values, cell)));
    }
  }
}
