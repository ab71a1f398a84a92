// JSON and JSON Lines, a record at a time. Numbers stay as they were written, so long ids are whole.

import { TokenParser, TokenType, Tokenizer } from "@streamparser/json";
import { CountfoldError, escapeControls, messageOf, show } from "../../errors.js";
import { isObject } from "../../options.js";
import { isKnownHeader } from "../header-words.js";
import {
  DEEPEST_NESTING,
  LONGEST_RECORD,
  checkSpread,
  recordTooLong,
  tooLarge,
} from "../limits.js";
import { hint, type ReadOptions } from "../options.js";
import { invalid, type Ledger } from "../report.js";
import type { Stream } from "../streams.js";
import { rowOf, type Row, type Rows } from "./rows.js";

/** Inside one document, a bracket that closes is never followed by one that opens. */
const NEXT_DOCUMENT = /[}\]][ \t]*\n\s*[{[]/;
const LIST_OF_RECORDS = /"\s*:\s*\[\s*[[{]/;

class TextTokenizer extends Tokenizer {
  protected override parseNumber(text: string): number {
    return text as unknown as number;
  }
}

/** Where the records are: each document, the entries of one list, or a list inside an object. */
function pathOfRecords(sample: string, sheet: string | undefined): "$" | "$.*" | "$.*.*" {
  if (NEXT_DOCUMENT.test(sample)) return "$";
  if (/^\s*\[/.test(sample)) return "$.*";
  return sheet !== undefined || LIST_OF_RECORDS.test(sample) ? "$.*.*" : "$";
}

/** Lines records up under the keys seen so far. A nested key is named like "user.id". */
class Columns {
  readonly names: string[] = [];
  readonly #positions = new Map<string, number>();

  valuesOf(record: unknown): unknown[] {
    if (!isObject(record)) return [record];
    if (Array.isArray(record)) return record;
    const values: unknown[] = new Array(this.names.length).fill("");
    this.#fill(values, record, "");
    return values;
  }

  #fill(values: unknown[], record: object, prefix: string): void {
    // A Map keeps its first key first, which an object with numbers for keys would not.
    for (const [key, value] of record instanceof Map ? record : Object.entries(record)) {
      const name = prefix + key;
      if (isObject(value) && !Array.isArray(value)) {
        this.#fill(values, value, `${name}.`);
        continue;
      }
      if (!this.#positions.has(name)) this.#positions.set(name, this.names.push(name) - 1);
      values[this.#positions.get(name)!] = value;
    }
  }
}

/**
 * The records of a lone object. Its keys may name columns, as in { user: […], item: […] }, or be
 * ids, as in { ana: ["Heat"] } and { ana: { Heat: 3 } }. Otherwise it is one record.
 */
function recordsIn(document: unknown): unknown[] {
  if (!isObject(document) || Array.isArray(document)) return [document];
  const [keys, values] = [Object.keys(document), Object.values(document)];
  if (keys.length === 0 || !values.every(isObject)) return [document];
  if (keys.filter(isKnownHeader).length < Math.max(2, keys.length / 4)) {
    return values.map((value, at) =>
      Array.isArray(value)
        ? { user: keys[at], items: value }
        : new Map([["", keys[at]], ...Object.entries(value)]),
    );
  }
  const rows = Object.keys(values[0]);
  if (values.some((column) => Object.keys(column).length !== rows.length)) {
    throw invalid("The JSON object's lists differ in length, so they are not a table's columns.");
  }
  return rows.map((row) => Object.fromEntries(keys.map((key, at) => [key, values[at][row]])));
}

async function* rowsOf(
  text: { sample: string; all: Stream<string> },
  columns: Columns,
  { sheet }: ReadOptions,
  ledger: Ledger,
): Stream<Row[]> {
  const path = pathOfRecords(text.sample, sheet);
  const recordDepth = path.split(".").length - 1;
  const isOneDocument = !NEXT_DOCUMENT.test(text.sample);
  const tokenizer = new TextTokenizer();
  const parser = new TokenParser({ paths: [path], keepStack: false, separator: "" });
  let rows: Row[] = [];
  let [line, recordLine, depth, records] = [1, 1, 0, 0];
  // The characters since the last record, and the characters and cells since the last batch.
  let [pending, characters, cells] = [0, 0, 0];

  tokenizer.onToken = (token) => {
    if (depth <= recordDepth) recordLine = line;
    if (token.token === TokenType.LEFT_BRACE || token.token === TokenType.LEFT_BRACKET) depth++;
    if (token.token === TokenType.RIGHT_BRACE || token.token === TokenType.RIGHT_BRACKET) depth--;
    if (depth > DEEPEST_NESTING) {
      throw tooLarge(`Line ${line} is nested deeper than the limit of ${DEEPEST_NESTING} levels.`);
    }
    parser.write(token);
  };
  parser.onValue = ({ value, parent, stack }) => {
    pending = 0;
    if (path === "$.*.*") {
      const key = String(stack[1].key);
      if (!Array.isArray(parent) || !isObject(value) || key !== (sheet ?? key)) return;
      if ((ledger.report.sheet ??= key) !== key) {
        throw invalid(
          `The JSON object has several lists, such as ${show(ledger.report.sheet)} and ` +
            `${show(key)}. Choose one with ${hint("sheet", "KEY")}.`,
        );
      }
    }
    for (const record of path === "$" && isOneDocument ? recordsIn(value) : [value]) {
      const values = columns.valuesOf(record);
      checkSpread((cells += values.length) - characters, recordLine);
      rows.push(rowOf(values, recordLine));
      records++;
    }
  };

  const guarded = (step: () => void): void => {
    try {
      step();
    } catch (error) {
      if (error instanceof CountfoldError) throw error;
      const cause = messageOf(error).replace(/ at (chunk )?position.*| in state.*/s, "");
      throw invalid(
        `Line ${line} is not valid JSON: ${escapeControls(cause.slice(0, 100))}.`,
        error,
      );
    }
  };
  for await (const piece of text.all) {
    if ((pending += piece.length) > LONGEST_RECORD) throw recordTooLong(recordLine);
    [characters, cells] = [pending, 0];
    guarded(() => {
      for (const part of piece.split(/(?<=\n)/)) {
        tokenizer.write(part);
        if (part.endsWith("\n")) line++;
      }
    });
    yield rows;
    rows = [];
  }
  if (depth > 0) {
    throw invalid(`The JSON ends at line ${line} with a bracket open. It may have been cut short.`);
  }
  guarded(() => tokenizer.end());
  if (sheet !== undefined && path === "$.*.*" && records === 0) {
    throw invalid(`The JSON object has no list of records under the key ${show(sheet)}.`);
  }
  yield rows;
}

export function readJson(
  text: { sample: string; all: Stream<string> },
  options: ReadOptions,
  ledger: Ledger,
): Rows {
  const columns = new Columns();
  return { columns: columns.names, batches: rowsOf(text, columns, options, ledger) };
}
