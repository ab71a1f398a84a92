import { CountfoldError, show } from "../errors.js";
import { checkOptions } from "../options.js";
import { mostly } from "./header.js";
import { COLUMN, READ_RULES, type Column, type ReadOptions } from "./options.js";
import { invalid, type ReadReport } from "./report.js";
import type { Source } from "./source.js";
import { withTable, type Table } from "./table.js";
import { keepText, readId } from "./values/ids.js";
import { looksNumeric } from "./values/numbers.js";

export interface ReadNamesOptions extends ReadOptions {
  id?: Column;
  name?: Column;
}

/** The id column of a table that has one row an id. */
export function findIdColumn(table: Table, given: Column | undefined, taken?: number): number {
  if (given !== undefined) return table.find(given);
  const first = taken === 0 ? 1 : 0;
  const named = table.suggest("id", [taken]);
  const isUnique = (column: number): boolean =>
    new Set(table.head.map(({ cells }) => cells[column])).size === table.head.length;
  // "movieId" ahead of "imdbId" is the id, but so is "id" behind "name".
  const isPlain = named !== undefined && /^id$/i.test(table.names[named]);
  if (isPlain) return named;
  const candidates = [table.suggest("user", [taken]), table.suggest("item", [taken]), named];
  const titles = table.suggest("name", [taken]);
  const fitting = candidates.filter((column) => column !== undefined && column !== titles);
  const leftmost = Math.min(...(fitting as number[]).filter(isUnique));
  return Number.isFinite(leftmost) && (titles === first || !isUnique(first)) ? leftmost : first;
}

/** Fills a map from a table. A repeated id keeps its first row, and the report says so. */
export async function mapRows<Value>(
  table: Table,
  idColumn: number,
  valueOf: (cells: string[], line: number) => Value | undefined,
): Promise<Map<string, Value>> {
  const { ledger } = table;
  const map = new Map<string, Value>();
  await table.each(({ cells, line }) => {
    const id = readId(cells[idColumn], "id", line, ledger);
    if (id === undefined) return;
    if (map.has(id)) return ledger.skip("an id that came before", line);
    const value = valueOf(cells, line);
    if (value !== undefined) map.set(id, value);
  });
  ledger.report.rows = map.size;
  if (map.size === 0) throw new CountfoldError("EMPTY_DATA", "The file has no rows of data.");
  return map;
}

function findNameColumn(table: Table, id: number): number | undefined {
  const others = [...table.names.keys()].filter((column) => column !== id);
  const wordy = others.find((column) => mostly(table.head, column, (cell) => !looksNumeric(cell)));
  return table.suggest("name", [id]) ?? wordy ?? others[0];
}

async function namesOf(table: Table, options: ReadNamesOptions): Promise<Map<string, string>> {
  const { ledger, head } = table;
  const chosen = options.name === undefined ? undefined : table.find(options.name);
  const isJsonMap = ledger.report.format === "json" && ledger.report.header && head.length === 1;
  if (isJsonMap && (chosen ?? table.suggest("name", [])) === undefined) {
    ledger.report.rows = table.names.length;
    return new Map(table.names.map((id, column) => [keepText(id), head[0].cells[column]]));
  }
  if (table.names.length < 2) {
    throw invalid(`Names need two columns, and this file has only ${show(table.label(0))}.`);
  }
  const id = findIdColumn(table, options.id, chosen);
  const name = chosen ?? findNameColumn(table, id)!;
  table.use({ id, name });
  return mapRows(table, id, (cells, line) =>
    cells[name] === "" ? void ledger.skip("no name", line) : keepText(cells[name]),
  );
}

/** Reads a table of display names. Look one up with `names.get(String(id))`. */
export async function readNames(
  source: Source,
  options?: ReadNamesOptions,
): Promise<{ names: Map<string, string>; report: ReadReport }> {
  const settings = checkOptions(options, { id: COLUMN, name: COLUMN, ...READ_RULES });
  return withTable(source, settings, async (table) => ({ names: await namesOf(table, settings) }));
}
