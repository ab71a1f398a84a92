// CSV and its relatives. csv-parse reads whatever has real quoting; plain lines are just split,
// which is several times faster.

import { isObject } from "../../options.js";
import { inLines, type Lines } from "../decode.js";
import { LONGEST_RECORD, recordTooLong } from "../limits.js";
import { hint, type ReadOptions } from "../options.js";
import { invalid, unreadable, type Ledger } from "../report.js";
import { countLineEnds, type Stream } from "../streams.js";
import type { Row, Rows } from "./rows.js";

/** In order of preference, where two fit equally well. */
const SEPARATORS = ["\t", "::", ";", "|", ","];
const SEPARATOR_LINE = /^"?sep=(.)"?$/im;
export const QUOTE_ADVICE = `If quotation marks are ordinary text here, use ${hint("quotes", false)}`;

function splitter(separator: string): (line: string) => string[] {
  return separator === " "
    ? (line) => line.trim().split(/[ \t]+/)
    : (line) => line.split(separator);
}

/** The value that occurs most, the larger on a tie, and how often. */
export function commonest(values: number[]): [value: number, times: number] {
  const times = new Map<number, number>();
  for (const value of values) times.set(value, (times.get(value) ?? 0) + 1);
  return [...times].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [0, 0];
}

/** The separator that gives the most lines one width. A single column has none. */
function guessSeparator(sample: string, spaces: boolean): string | undefined {
  const declared = SEPARATOR_LINE.exec(sample.slice(0, 9));
  if (declared) return declared[1];
  const unquoted = sample.slice(0, 2 ** 18).replace(/(^|[\t;|,: ])"(?:[^"]|"")*"/gm, "$1x");
  const lines = unquoted.split("\n", 500).filter((line) => /^\s*[^\s#]/.test(line));
  if (lines.length > 2 && !sample.endsWith("\n")) lines.pop();
  const fit = (separator: string): { separator: string; share: number; width: number } => {
    const widths = lines.map((line) => splitter(separator)(line).length);
    const [width, times] = commonest(widths.filter((count) => count > 1));
    return { separator, share: times / Math.max(lines.length, 1), width };
  };
  const fits = SEPARATORS.map(fit).sort((a, b) => b.share - a.share);
  const [best] = fits;
  // Pipes also join the entries of a list inside a field.
  const commas = fits.find(({ separator }) => separator === ",")!;
  if (best.separator === "|" && commas.share === best.share && commas.width > best.width)
    return ",";
  const spaced = spaces ? fit(" ").share : 0;
  if (spaced > 0.5 && best.share < 0.3) return " ";
  return best.share >= 0.3 ? best.separator : undefined;
}

/** Takes the quotes off fields that are simply wrapped in them. False if any other quote is left. */
function unwrap(cells: string[]): boolean {
  for (let column = 0; column < cells.length; column++) {
    const cell = cells[column];
    if (!cell.includes('"')) continue;
    if (cell[0] !== '"' || cell.indexOf('"', 1) !== cell.length - 1) return false;
    cells[column] = cell.slice(1, -1);
  }
  return true;
}

function splitPlain({ text, line }: Lines, separator: string, quotes: boolean): Row[] | undefined {
  const split = splitter(separator);
  const rows = text.split("\n").map((own, index) => ({ line: line + index, cells: split(own) }));
  const isPlain = !quotes || !text.includes('"') || rows.every(({ cells }) => unwrap(cells));
  return isPlain ? rows : undefined;
}

/** Also returns the lines of a last record whose quote is still open. */
async function parseQuoted(lines: Lines, separator: string): Promise<[Row[], Lines | undefined]> {
  const { parse } =
    "Buffer" in globalThis
      ? await import("csv-parse/sync")
      : await import("csv-parse/browser/esm/sync");
  const rows: Row[] = [];
  let { line } = lines;
  const collect = (record: string[]): null => {
    const filled = separator === " " ? record.filter((cell) => cell !== "") : record;
    // The parser keeps the quotes of a field that has spaces after them.
    rows.push({ line, cells: filled.map((cell) => cell.replace(/^"([^"]*)" +$/, "$1")) });
    line += record.reduce((sum, cell) => sum + countLineEnds(cell), 1);
    return null;
  };
  try {
    parse(`${lines.text}\n`, {
      delimiter: separator === " " ? [" ", "\t"] : separator,
      record_delimiter: "\n",
      ltrim: true,
      relax_quotes: true,
      relax_column_count: true,
      on_record: collect,
    });
    return [rows, undefined];
  } catch (error) {
    if (!isObject(error) || error.code !== "CSV_QUOTE_NOT_CLOSED") {
      throw unreadable(`text at line ${line}`, error);
    }
    const open = lines.text.split("\n").slice(line - lines.line);
    return [rows, { text: open.join("\n"), line }];
  }
}

async function* rowsOf(texts: Stream<string>, separator: string, quotes: boolean): Stream<Row[]> {
  let open: Lines | undefined;
  let [triedLength, mayClose] = [0, false];
  for await (const next of inLines(texts)) {
    const lines = open ? { text: `${open.text}\n${next.text}`, line: open.line } : next;
    const { length } = lines.text;
    mayClose ||= next.text.includes('"');
    // An open record is parsed again only once it has doubled, which keeps the time linear.
    if (open && (!mayClose || length < Math.min(2 * triedLength, LONGEST_RECORD))) {
      open = lines;
    } else {
      let rows = open ? undefined : splitPlain(lines, separator, quotes);
      if (!rows) [rows, open] = await parseQuoted(lines, separator);
      [triedLength, mayClose] = [open?.text.length ?? 0, false];
      yield rows;
    }
    if (open && open.text.length > LONGEST_RECORD) {
      throw recordTooLong(open.line, ` A quote may have been left open. ${QUOTE_ADVICE}.`);
    }
  }
  if (open && mayClose) {
    const [rows, unclosed] = await parseQuoted(open, separator);
    yield rows;
    open = unclosed;
  }
  if (open) throw invalid(`Line ${open.line} opens a quote that is never closed. ${QUOTE_ADVICE}.`);
}

/** `spaces` says whether spaces may be taken for the separator. */
export function readDelimited(
  text: { sample: string; all: Stream<string> },
  options: ReadOptions & { spaces?: boolean },
  ledger: Ledger,
): Rows {
  const separator = options.separator ?? guessSeparator(text.sample, options.spaces ?? true);
  if (separator !== undefined && separator !== "\n") ledger.report.separator = separator;
  // The unit separator, which ordinary text never holds, stands in for none.
  const quotes = options.quotes ?? true;
  return { batches: rowsOf(text.all, ledger.report.separator ?? "\x1f", quotes) };
}
