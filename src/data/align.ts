import type { Work } from "../pacing.js";
import { CellBuilder, type Cells } from "./builder.js";
import type { IdIndex } from "./ids.js";
import { inRanges } from "./sparse.js";

/** Adds to a builder the cells that pass a test. */
export function* addCells(
  builder: CellBuilder,
  cells: Pick<Cells, "rowIndex" | "columnIndex" | "offsets" | "columns"> & {
    values: ArrayLike<number>;
  },
  keep: (row: number, column: number) => boolean = () => true,
): Work<void> {
  const { rowIndex, columnIndex, offsets, columns, values } = cells;
  let row = 0;
  yield* inRanges(columns.length, (start, end) => {
    for (let cell = start; cell < end; cell++) {
      while (cell >= offsets[row + 1]) row++;
      if (!keep(row, columns[cell])) continue;
      builder.add(rowIndex.ids[row], columnIndex.ids[columns[cell]], values[cell]);
    }
  });
}

/** Renumbers cells to match other indices, and drops those whose ids are not in them. */
export function* alignCells(cells: Cells, rows: IdIndex, columns: IdIndex): Work<Cells> {
  const builder = new CellBuilder(cells.columns.length);
  builder.name(rows.ids, columns.ids);
  const knownRows = cells.rowIndex.ids.map((id) => rows.find(id) >= 0);
  const knownColumns = cells.columnIndex.ids.map((id) => columns.find(id) >= 0);
  yield* addCells(builder, cells, (row, column) => knownRows[row] && knownColumns[column]);
  return yield* builder.finish();
}
