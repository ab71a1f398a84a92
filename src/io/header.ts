// Finds where a table starts, and whether its first row names the columns.

import { commonest } from "./formats/delimited.js";
import type { Row } from "./formats/rows.js";
import { isKnownHeader, namesAnId } from "./header-words.js";
import { looksNumeric } from "./values/numbers.js";
import { looksLikeDate } from "./values/times.js";

/** A title and export details may fill this many rows above the table. */
const MOST_ROWS_ABOVE = 30;
/** The columns of a very wide table are judged by the first ones. */
const JUDGED_COLUMNS = 100;

function isFigure(cell: string): boolean {
  return looksNumeric(cell) || looksLikeDate(cell);
}

export function filledCells({ cells }: Row): string[] {
  return cells.filter((cell) => cell !== "");
}

/** True if the column has cells, and most of them pass the test. */
export function mostly(rows: Row[], column: number, test: (cell: string) => boolean): boolean {
  const cells = rows.map((row) => row.cells[column] ?? "").filter((cell) => cell !== "");
  return cells.filter(test).length > cells.length / 2;
}

function recurs(cell: string, column: number, below: Row[]): boolean {
  return below.some((row) => row.cells[column] === cell);
}

function namesColumns(row: Row, below: Row[]): boolean {
  const cells = row.cells.slice(0, JUDGED_COLUMNS);
  const known = cells.filter((cell) => !isFigure(cell) && isKnownHeader(cell));
  if (known.length >= 2 && !cells.some(isFigure)) return true;
  // A spreadsheet's corner cell, or the index column that pandas writes.
  if (cells[0] === "" && filledCells(row).length === row.cells.length - 1) {
    if (below.every((other) => other.cells[0] !== "")) return true;
  }
  const isWord = (cell: string): boolean => cell !== "" && !isFigure(cell);
  if (cells.some((cell, column) => isWord(cell) && recurs(cell, column, below))) return false;
  const overFigures = cells.some((cell, column) => isWord(cell) && mostly(below, column, isFigure));
  if (cells.some(isFigure)) return known[0] === cells[0] && (overFigures || cells.length > 4);
  // One known word is weak evidence: "ana,Time" is data, where "user,dish" and "who,itemId" are not.
  return overFigures || known[0] === cells[0] || known.some(namesAnId);
}

/** `start` is the position in `head` of the table's first row, which may be its header. */
export function findHeader(
  head: Row[],
  given: boolean | undefined,
): { start: number; header: boolean; width: number } {
  const [width] = commonest(head.map((row) => row.cells.length));
  const [usuallyFilled] = commonest(head.map((row) => filledCells(row).length));
  const top = head.slice(0, MOST_ROWS_ABOVE + 1);
  const isTitle = (row: Row): boolean => {
    const filled = filledCells(row);
    const isRemark = /^(#|```|sep=.?$)/i.test(row.cells[0]) && row.cells.length !== width;
    return isRemark || (filled.length === 1 && usuallyFilled > 1 && !isFigure(filled[0]));
  };
  const first = Math.max(
    top.findIndex((row) => !isTitle(row)),
    0,
  );
  if (given === false) return { start: first, header: false, width };

  // Rows of export details or group names can sit above a row that is plainly the header.
  const knownCounts = top.map((row, at) => {
    const filled = filledCells(row).slice(0, JUDGED_COLUMNS);
    const known = new Set(filled.filter(isKnownHeader)).size;
    const isPlain = known >= 2 && filled.length >= usuallyFilled && !filled.some(isFigure);
    return at >= first && isPlain ? known : 0;
  });
  const best = knownCounts.indexOf(Math.max(...knownCounts, 1));
  const isData = (row: Row): boolean => filledCells(row).length >= usuallyFilled;
  // In a table of two columns, only a colon or a figure tells "Exported: 2020-05-01" from data.
  const isDetail = ({ cells }: Row): boolean => cells[0].endsWith(":") || cells.some(isFigure);
  const dataAbove = top.slice(first, Math.max(best, 0)).filter(isData);
  const below = best > 0 && (usuallyFilled > 2 ? dataAbove.length <= 1 : dataAbove.every(isDetail));
  const full = top.findIndex((row, at) => at >= first && row.cells.length >= width);
  const underDetails = full > first && namesColumns(head[full], head.slice(full + 1));
  const start = below ? best : underDetails ? full : first;
  const header = given ?? namesColumns(head[start], head.slice(start + 1));
  return { start, header, width: header ? head[start].cells.length : width };
}
