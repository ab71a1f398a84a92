// Matrix Market files, coordinate or array. Ids are the file's own indices, from 1.

import { CountfoldError, show } from "../../errors.js";
import { inLines } from "../decode.js";
import { invalid, type Ledger } from "../report.js";
import { peek, type Stream } from "../streams.js";
import type { Row, Rows } from "./rows.js";

const BANNER =
  /^%%MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)\s+(general|symmetric)$/i;

interface Layout {
  isDense: boolean;
  isPattern: boolean;
  isSymmetric: boolean;
  shape: [number, number];
  entries: number;
}

async function* fieldsOf(texts: Stream<string>): Stream<Row[]> {
  let sawBanner = false;
  for await (const { text, line } of inLines(texts)) {
    const rows: Row[] = [];
    text.split("\n").forEach((own, index) => {
      const trimmed = own.trim();
      if (trimmed === "" || (sawBanner && trimmed[0] === "%")) return;
      sawBanner = true;
      rows.push({ line: line + index, cells: trimmed.split(/\s+/) });
    });
    if (rows.length > 0) yield rows;
  }
}

function readLayout([banner, size]: (Row | undefined)[], ledger: Ledger): Layout {
  const first = banner?.cells.join(" ") ?? "";
  const match = BANNER.exec(first.toLowerCase());
  if (!match) {
    throw new CountfoldError(
      "UNSUPPORTED",
      "A Matrix Market file must hold a real, integer or pattern matrix, general or symmetric. " +
        `This one starts ${show(first)}.`,
    );
  }
  if (!size) throw invalid("The Matrix Market file ends before the line that gives its size.");
  const [isDense, isSymmetric] = [match[1] === "array", match[3] === "symmetric"];
  const [rows, columns, stated] = size.cells.map(Number);
  const isSound = size.cells.every((cell) => /^\d{1,15}$/.test(cell));
  if (!isSound || size.cells.length !== (isDense ? 2 : 3) || (isSymmetric && rows !== columns)) {
    throw ledger.error(size.line, `${show(size.cells.join(" "))} is not the size of this matrix`);
  }
  const entries = !isDense ? stated : isSymmetric ? (rows * (rows + 1)) / 2 : rows * columns;
  const isPattern = match[2] === "pattern";
  return { isDense, isPattern, isSymmetric, shape: [rows, columns], entries };
}

async function* entriesOf(batches: Stream<Row[]>, layout: Layout, ledger: Ledger): Stream<Row[]> {
  const { isDense, isPattern, isSymmetric, shape } = layout;
  const width = isDense ? 1 : isPattern ? 2 : 3;
  const isIndex = (text: string, most: number): boolean =>
    /^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most;
  let seen = -2;
  // An array lists its values column by column.
  let [nextRow, nextColumn] = [1, 1];
  for await (const batch of batches) {
    const rows: Row[] = [];
    for (const { cells, line } of batch) {
      if (++seen <= 0) continue;
      const [row, column, value = "1"] = isDense
        ? [`${nextRow}`, `${nextColumn}`, ...cells]
        : cells;
      if (++nextRow > shape[0])
        [nextColumn, nextRow] = [nextColumn + 1, isSymmetric ? nextColumn + 1 : 1];
      if (cells.length !== width || !isIndex(row, shape[0]) || !isIndex(column, shape[1])) {
        const problem = `${show(cells.join(" "))} is not an entry of a ${shape.join(" × ")} matrix`;
        ledger.reject("a bad entry", line, `${problem}, whose indices start at 1`);
      } else if (!isDense || Number(value) !== 0) {
        const [first, second] = [String(Number(row)), String(Number(column))];
        rows.push({ line, cells: [first, second, value] });
        if (isSymmetric && first !== second) rows.push({ line, cells: [second, first, value] });
      }
    }
    yield rows;
  }
  if (seen !== layout.entries) {
    throw invalid(
      `The Matrix Market file declares ${layout.entries} entries and has ${seen}.` +
        (seen < layout.entries ? " It may have been cut short." : ""),
    );
  }
}

export async function readMatrix(texts: Stream<string>, ledger: Ledger): Promise<Rows> {
  const { head, all } = await peek(fieldsOf(texts), 2);
  const layout = readLayout(head.flat(), ledger);
  const columns = ["row", "column", "value"];
  return { columns, shape: layout.shape, batches: entriesOf(all, layout, ledger) };
}
