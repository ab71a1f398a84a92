import { checkOptions, wholeNumber } from "../options.js";
import { READ_RULES, type ReadOptions } from "./options.js";
import type { ReadReport } from "./report.js";
import type { Source } from "./source.js";
import { withTable } from "./table.js";

export interface ReadTableOptions extends ReadOptions {
  /** Stops after this many rows, as for a preview. */
  limit?: number;
}

/** Reads any table as text. Each row has a cell for each of `report.columns`. */
export async function readTable(
  source: Source,
  options?: ReadTableOptions,
): Promise<{ rows: string[][]; report: ReadReport }> {
  const settings = checkOptions(options, { limit: wholeNumber(1), ...READ_RULES });
  const { limit = Infinity } = settings;
  return withTable(source, settings, async (table) => {
    const rows: string[][] = [];
    await table.each(({ cells }) => rows.push(cells), limit);
    table.ledger.report.rows = rows.length;
    return { rows: rows.map((cells) => table.names.map((_, column) => cells[column] ?? "")) };
  });
}
