import { LONGEST_ID, type Id } from "../../data/ids.js";
import { show } from "../../errors.js";
import { QUOTE_ADVICE } from "../formats/delimited.js";
import { tooLarge } from "../limits.js";
import type { Ledger } from "../report.js";

/** How a spreadsheet writes a long number after it has dropped the last digits. */
const ROUNDED = /^\d[.,]\d+e\+\d\d$/i;
/** From this length on, V8 keeps a substring as a view that holds its whole block of the file. */
const SHORTEST_VIEW = 13;
const MOST_IDS_COMPARED = 200_000;

/** Text that is safe to keep, with each accent in its one-character form. */
export function keepText(cell: string): string {
  const text = /[\u0300-\uffff]/.test(cell) ? cell.normalize() : cell;
  return text.length < SHORTEST_VIEW ? text : ` ${text}`.slice(1);
}

/** The id in a cell, or nothing if its row was rejected. `side` is "user", "item" or "id". */
export function readId(
  cell: string,
  side: string,
  line: number,
  ledger: Ledger,
): string | undefined {
  if (cell === "") return void ledger.reject(`no ${side}`, line, `the ${side} is empty`);
  const id = keepText(cell);
  const { separator } = ledger.report;
  if (separator && id.includes("\n") && id.includes(separator)) {
    const problem = `the ${side} ${show(id)} runs over several rows, so a quote was left open`;
    throw ledger.error(line, `${problem}. ${QUOTE_ADVICE}`);
  }
  if (id.length > LONGEST_ID) {
    throw tooLarge(
      `${ledger.unit} ${line}: the ${side} ${show(id)} is longer than the limit of ${LONGEST_ID} ` +
        "characters.",
    );
  }
  if (id.length < 7 || !ROUNDED.test(id)) return id;
  const problem =
    `the ${side} ${show(id)} is a long number that has lost its last digits, as happens in a ` +
    "spreadsheet. Export the column as text";
  return void ledger.reject(`rounded ${side}`, line, problem);
}

/** Ids are never merged by guesswork, but a person should hear of two that look like one. */
export function noteLookalikes(ids: readonly Id[], side: string, ledger: Ledger): void {
  const seen = new Map<string, Id>();
  for (const id of ids.slice(0, MOST_IDS_COMPARED)) {
    const key = String(id).normalize("NFKC").toLowerCase().replace(/\s+/g, " ");
    const folded = key.replace(/\.0?$/, "");
    const twin = seen.get(folded);
    if (twin !== undefined) {
      return ledger.note(
        `Some ${side}s differ only in letter case, spacing, character width or a final point, ` +
          `such as ${show(twin)} and ${show(id)}. They were kept apart.`,
      );
    }
    seen.set(folded, id);
  }
}
