import { CountfoldError } from "../errors.js";
import { SEED, SHARE, checkOptions, wholeNumber } from "../options.js";
import { runAtOnce } from "../pacing.js";
import type { Cells } from "./builder.js";
import { CountMatrix, requireCells, type Counts } from "./count-matrix.js";
import { pickAtRandom } from "./holdout.js";
import { IdIndex } from "./ids.js";
import { parseTime, type Time } from "./records.js";
import { filterCells, gather } from "./sparse.js";

/** Every cell goes whole to one side. Each side knows only the ids of its own cells. */
export interface Split {
  train: CountMatrix;
  test: CountMatrix;
}

type CellTest = (cell: number, row: number) => boolean;

function select(cells: Cells, keep: CellTest): CountMatrix {
  const { offsets, columns, positions } = runAtOnce(filterCells(cells, keep));
  const used = new Uint8Array(cells.columnIndex.size);
  for (const column of columns) used[column] = 1;
  const columnIndex = new IdIndex();
  const renumbered = cells.columnIndex.ids.map((id, old) => (used[old] ? columnIndex.add(id) : -1));
  return new CountMatrix({
    rowIndex: new IdIndex(cells.rowIndex.ids.filter((_, row) => offsets[row + 1] > offsets[row])),
    columnIndex,
    offsets: offsets.filter((offset, row) => row === 0 || offset > offsets[row - 1]),
    columns: columns.map((column) => renumbered[column]),
    values: runAtOnce(gather(cells.values, positions)),
    order: runAtOnce(gather(cells.order, positions)),
    times: cells.times && runAtOnce(gather(cells.times, positions)),
  });
}

function divide(cells: Cells, isTest: CellTest): Split {
  return { train: select(cells, (cell, row) => !isTest(cell, row)), test: select(cells, isTest) };
}

function requireTimes({ times }: Cells): Float64Array {
  if (times && !times.some(Number.isNaN)) return times;
  const cause = times ? "some records have none" : "the data has none";
  throw new CountfoldError("INVALID_DATA", `This split needs a time on every record: ${cause}.`);
}

/** Holds out each cell with probability `share` (0.2). */
export function splitRandom(data: Counts, options?: { share?: number; seed?: number }): Split {
  const { share = 0.2, seed = 1 } = checkOptions(options, { share: SHARE, seed: SEED });
  const cells = requireCells(CountMatrix.from(data).cells);
  return divide(cells, pickAtRandom(cells, share, seed));
}

/**
 * Holds out the last `count` (1) cells of each row, and always leaves one. Last means by time, then
 * by the order of the records; without times, by that order alone.
 */
export function splitLeaveLast(data: Counts, options?: { count?: number }): Split {
  const { count = 1 } = checkOptions(options, { count: wholeNumber(1) });
  const cells = requireCells(CountMatrix.from(data).cells);
  const { offsets, order } = cells;
  const times = cells.times ? requireTimes(cells) : order;
  const positions = order.map((_, cell) => cell);
  const held = new Uint8Array(order.length);
  for (let row = 0; row < cells.rowIndex.size; row++) {
    const own = positions.subarray(offsets[row], offsets[row + 1]);
    own.sort((a, b) => times[a] - times[b] || order[a] - order[b]);
    for (const cell of own.subarray(Math.max(1, own.length - count))) held[cell] = 1;
  }
  return divide(cells, (cell) => held[cell] === 1);
}

/** The time from which about `share` of the cells start. Some cells always come before it. */
function cutoffFor(times: Float64Array, share: number): number {
  const sorted = times.slice().sort();
  const position = Math.min(Math.round(times.length * (1 - share)), times.length - 1);
  const cutoff = sorted.subarray(position).find((time) => time > sorted[0]);
  if (cutoff !== undefined) return cutoff;
  throw new CountfoldError(
    "INVALID_DATA",
    "There is no time to split at: every pair has the same one.",
  );
}

/** Holds out the cells first seen at or after the time `at`, or else the latest `share` (0.2). */
export function splitByTime(data: Counts, options?: { share?: number; at?: Time }): Split {
  const time = { expected: "a time", accepts: (value: unknown) => !Number.isNaN(parseTime(value)) };
  const { share = 0.2, at } = checkOptions(options, { share: SHARE, at: time });
  const cells = requireCells(CountMatrix.from(data).cells);
  const times = requireTimes(cells);
  const cutoff = at === undefined ? cutoffFor(times, share) : parseTime(at);
  return divide(cells, (cell) => times[cell] >= cutoff);
}
