import type { Stream } from "../streams.js";

/** Every format gives its cells as text, so that no id is ever retyped. */
export interface Row {
  line: number;
  cells: string[];
  /** By column, the cells that the format holds as lists. */
  lists?: unknown[][];
}

/** What the reader of a format returns. */
export interface Rows {
  batches: Stream<Row[]>;
  /** The names, if the format itself has them. JSON adds to them as it meets new keys. */
  columns?: string[];
  /** The size that a matrix file declares. */
  shape?: [rows: number, columns: number];
}

export const ROWS_PER_BATCH = 4096;

/** The text of a typed value. A list's entries are joined by "|", as in a CSV file. */
export function textOf(value: unknown): string {
  if (typeof value === "string") return value;
  if (value === null || value === undefined) return "";
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "invalid" : value.toISOString();
  if (typeof value === "object") return Object.values(value).map(textOf).join("|");
  // Such a number has lost digits. In this form it is refused as an id.
  if (typeof value === "number" && Math.abs(value) > 2 ** 53) return value.toExponential();
  return String(value);
}

export function rowOf(values: unknown[], line: number): Row {
  const row: Row = { line, cells: values.map(textOf) };
  for (let column = 0; column < values.length; column++) {
    const value = values[column];
    if (Array.isArray(value)) (row.lists ??= [])[column] = value;
  }
  return row;
}
