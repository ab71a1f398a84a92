import { show } from "../errors.js";
import { checkOptions } from "../options.js";
import { mostly } from "./header.js";
import { findIdColumn, mapRows } from "./keyed.js";
import { COLUMN, READ_RULES, type Column, type ReadOptions } from "./options.js";
import { invalid, type ReadReport } from "./report.js";
import type { Source } from "./source.js";
import { withTable, type Table } from "./table.js";
import { keepText } from "./values/ids.js";
import { looksNumeric } from "./values/numbers.js";

export interface ReadNamesOptions extends ReadOptions {
  id?: Column;
  name?: Column;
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
  return mapRows(table, id, ({ cells, line }) =>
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
