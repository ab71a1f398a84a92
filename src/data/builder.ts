import { CountfoldError, show } from "../errors.js";
import { runAtOnce, type Work } from "../pacing.js";
import { IdIndex, type Id } from "./ids.js";
import { gather, inRanges, offsetsOf, sortBy, type Sparse } from "./sparse.js";

/** The content of a count matrix. */
export interface Cells extends Sparse<Float64Array> {
  rowIndex: IdIndex;
  columnIndex: IdIndex;
  /** The number of the first record that named each cell. */
  order: Int32Array;
  /** The earliest time of each cell, or NaN where it has none. Absent if no record had a time. */
  times: Float64Array | undefined;
}

/** Whole numbers are exact up to here, and the kernels' float32 sums stay finite. */
export const LARGEST_VALUE = 1e15;

/** Below this many records it is cheaper to grow than to merge repeats. */
const MERGE_FROM = 2 ** 21;
const LAST_ORDER = 2 ** 31 - 1;

function resized<Type extends Int32Array | Float64Array>(array: Type, length: number): Type {
  if (length === array.length) return array;
  const copy = new (array.constructor as new (length: number) => Type)(length);
  copy.set(array.subarray(0, length));
  return copy;
}

/** Collects checked records. Repeats are merged as it fills, so memory follows the non-zeros. */
export class CellBuilder {
  readonly #rowIndex = new IdIndex();
  readonly #columnIndex = new IdIndex();
  #rows: Int32Array;
  #columns: Int32Array;
  #order: Int32Array;
  #values: Float64Array;
  #times: Float64Array | undefined;
  #length = 0;
  #records = 0;

  constructor(capacity: number = 1024) {
    this.#rows = new Int32Array(capacity);
    this.#columns = new Int32Array(capacity);
    this.#order = new Int32Array(capacity);
    this.#values = new Float64Array(capacity);
  }

  /** When full, the next `add` does the work of `makeRoom` without a pause. */
  get full(): boolean {
    return this.#length === this.#rows.length;
  }

  /** Makes ids known without adding a cell. */
  name(rowIds: Iterable<Id>, columnIds: Iterable<Id>): void {
    for (const id of rowIds) this.#rowIndex.add(id);
    for (const id of columnIds) this.#columnIndex.add(id);
  }

  /** A value of 0 makes the ids known and adds no cell. A time of NaN means none. */
  add(rowId: Id, columnId: Id, value: number, time: number = NaN): void {
    const row = this.#rowIndex.add(rowId);
    const column = this.#columnIndex.add(columnId);
    if (value === 0) return;
    if (this.full) runAtOnce(this.makeRoom());
    const cell = this.#length++;
    this.#rows[cell] = row;
    this.#columns[cell] = column;
    this.#values[cell] = value;
    this.#order[cell] = Math.min(this.#records++, LAST_ORDER);
    if (!Number.isNaN(time)) this.#times ??= new Float64Array(this.#rows.length).fill(NaN);
    if (this.#times) this.#times[cell] = time;
  }

  *makeRoom(): Work<void> {
    if (this.#length >= MERGE_FROM) yield* this.#mergeRepeats();
    yield* this.#resize(Math.max(2 * this.#length, this.#rows.length, 1024));
  }

  *finish(): Work<Cells> {
    yield* this.#mergeRepeats();
    yield* this.#resize(this.#length);
    return {
      rowIndex: this.#rowIndex,
      columnIndex: this.#columnIndex,
      offsets: yield* offsetsOf(this.#rows, this.#rowIndex.size),
      columns: this.#columns,
      values: this.#values,
      order: this.#order,
      times: this.#times,
    };
  }

  *#resize(capacity: number): Work<void> {
    this.#rows = resized(this.#rows, capacity);
    this.#columns = resized(this.#columns, capacity);
    yield;
    this.#order = resized(this.#order, capacity);
    this.#values = resized(this.#values, capacity);
    this.#times &&= resized(this.#times, capacity);
  }

  /** Sorts the cells by row and column. A cell's repeats add up in the order of their records. */
  *#mergeRepeats(): Work<void> {
    const byColumn = yield* sortBy(this.#columns.subarray(0, this.#length), this.#columnIndex.size);
    const sorted = yield* sortBy(
      this.#rows.subarray(0, this.#length),
      this.#rowIndex.size,
      byColumn,
    );
    const rows = (this.#rows = yield* gather(this.#rows, sorted));
    const columns = (this.#columns = yield* gather(this.#columns, sorted));
    const order = (this.#order = yield* gather(this.#order, sorted));
    const values = (this.#values = yield* gather(this.#values, sorted));
    const times = (this.#times &&= yield* gather(this.#times, sorted));
    let last = -1;
    yield* inRanges(sorted.length, (start, end) => {
      for (let cell = start; cell < end; cell++) {
        if (last >= 0 && rows[cell] === rows[last] && columns[cell] === columns[last]) {
          values[last] += values[cell];
          if (values[last] > LARGEST_VALUE) throw this.#overflow(last);
          if (times && (times[cell] < times[last] || Number.isNaN(times[last]))) {
            times[last] = times[cell];
          }
          continue;
        }
        rows[++last] = rows[cell];
        columns[last] = columns[cell];
        order[last] = order[cell];
        values[last] = values[cell];
        if (times) times[last] = times[cell];
      }
    });
    this.#length = last + 1;
  }

  #overflow(cell: number): CountfoldError {
    const row = show(this.#rowIndex.ids[this.#rows[cell]]);
    const column = show(this.#columnIndex.ids[this.#columns[cell]]);
    return new CountfoldError(
      "INVALID_DATA",
      `The values for ${row} and ${column} add up to more than 1e15, the largest allowed.`,
    );
  }
}
