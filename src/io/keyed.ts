// What the readers of tables with one row an id share.

import type { Row } from "./formats/rows.js";
import { namesAnId } from "./header-words.js";
import type { Column } from "./options.js";
import type { Table } from "./table.js";
import { readId } from "./values/ids.js";

/** A column called "id", or else the first, unless that holds names or repeats itself. */
export function findIdColumn(table: Table, given: Column | undefined, taken?: number): number {
  if (given !== undefined) return table.find(given);
  const plain = table.names.findIndex((name, column) => column !== taken && /^id$/i.test(name));
  if (plain >= 0) return plain;
  const isUnique = (column: number): boolean =>
    new Set(table.head.map(({ cells }) => cells[column])).size === table.head.length;
  const titles = table.suggest("name", [taken]);
  const named = (["user", "item", "id"] as const)
    .flatMap((purpose) => table.suggest(purpose, [taken, titles]) ?? [])
    .filter(isUnique);
  const first = taken === 0 ? 1 : 0;
  if (named.length === 0 || named.includes(first)) return first;
  const isIdLike = (column: number): boolean => namesAnId(table.names[column]);
  const isBetter = titles === first || !table.names[first] || !isUnique(first);
  return isBetter || (!isIdLike(first) && named.some(isIdLike))
    ? (named.find(isIdLike) ?? named[0])
    : first;
}

/** With no id column, rows are numbered from 1. A repeated id keeps its first row. */
export async function mapRows<Value>(
  table: Table,
  idColumn: number | undefined,
  valueOf: (row: Row) => Value | undefined,
): Promise<Map<string, Value>> {
  const { ledger } = table;
  const map = new Map<string, Value>();
  await table.each((row) => {
    const { cells, line } = row;
    const id =
      idColumn === undefined ? String(map.size + 1) : readId(cells[idColumn], "id", line, ledger);
    if (id === undefined) return;
    if (map.has(id)) return ledger.skip("an id that came before", line);
    const value = valueOf(row);
    if (value !== undefined) map.set(id, value);
  });
  ledger.report.rows = map.size;
  if (map.size === 0) throw ledger.emptyError("it has no rows of data");
  return map;
}
