// A row's items: one, or in JSON and Parquet a list of ids or of an order's lines.

import { isObject } from "../options.js";
import { textOf, type Row } from "./formats/rows.js";
import { rankOf, type Purpose } from "./header-words.js";
import type { Ledger } from "./report.js";
import { readId } from "./values/ids.js";

/** The text of the field that best suits a purpose, or "". */
function fieldOf(record: Record<PropertyKey, unknown>, purpose: Purpose): string {
  const keys = Object.keys(record).filter((key) => !isObject(record[key]));
  const ranks = keys.map((key) => rankOf(key, purpose));
  const best = ranks.reduce((a, b) => Math.min(a, b), Infinity);
  return best < Infinity ? textOf(record[keys[ranks.indexOf(best)]]).trim() : "";
}

export function quantitiesOf({ lists }: Row, column: number): string[] {
  return (lists?.[column] ?? []).filter(isObject).map((record) => fieldOf(record, "value"));
}

/** Nothing if the row was rejected. Only an order's line has a quantity of its own. */
export function itemsOf(
  { cells, lists, line }: Row,
  column: number,
  ledger: Ledger,
): { id: string; quantity?: string }[] | undefined {
  const items = [];
  for (const entry of lists?.[column] ?? [cells[column]]) {
    const text = isObject(entry)
      ? fieldOf(entry, "item") || fieldOf(entry, "id")
      : textOf(entry).trim();
    if (isObject(entry) && text === "") {
      const problem = "the items are records, and need a field such as sku, product or id";
      return void ledger.reject("a nested item", line, problem);
    }
    const id = readId(text, "item", line, ledger);
    if (id === undefined) return undefined;
    items.push({ id, quantity: isObject(entry) ? fieldOf(entry, "value") : undefined });
  }
  return items;
}
