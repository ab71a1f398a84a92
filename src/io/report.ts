import { CountfoldError, escapeControls, messageOf } from "../errors.js";
import { hint, type ReadOptions } from "./options.js";

/** How a file was read. */
export interface ReadReport {
  format: NonNullable<ReadOptions["format"]> | "folder";
  gzip: boolean;
  encoding?: string;
  separator?: string;
  sheet?: string;
  header: boolean;
  /** The names of all the columns. Without a header they are "column 1", "column 2" and so on. */
  columns: string[];
  /** The column that was taken for each purpose, such as `{ user: "customer" }`. */
  used: Record<string, string>;
  /** The rows that were taken. */
  rows: number;
  /** The rows that were left out, by reason, with the line of the first. */
  skipped: { reason: string; rows: number; firstLine: number }[];
  /** Guesses and oddities that a person should know of. */
  notes: string[];
}

export function invalid(message: string, cause?: unknown): CountfoldError {
  return new CountfoldError("INVALID_DATA", message, cause === undefined ? undefined : { cause });
}

/** An error for whatever a parsing library threw. */
export function unreadable(what: string, error: unknown): CountfoldError {
  if (error instanceof CountfoldError) return error;
  return invalid(
    `The ${what} is damaged or cut short (${escapeControls(messageOf(error).slice(0, 200))}).`,
    error,
  );
}

/** Keeps the report while a file is read, and decides whether a bad row ends the reading. */
export class Ledger {
  readonly report: ReadReport = {
    format: "csv",
    gzip: false,
    header: false,
    columns: [],
    used: {},
    rows: 0,
    skipped: [],
    notes: [],
  };
  /** What the file's positions are called. */
  unit: "Line" | "Row" = "Line";
  /** A guess that may be the cause of any later error, and so is added to it, or else to the notes. */
  caveat: string | undefined;
  readonly #skipBadRows: boolean;

  constructor({ skipBadRows = false }: ReadOptions) {
    this.#skipBadRows = skipBadRows;
  }

  skip(reason: string, line: number): void {
    const entry = this.report.skipped.find((other) => other.reason === reason);
    if (entry) entry.rows++;
    else this.report.skipped.push({ reason, rows: 1, firstLine: line });
  }

  /** `problem` says what is wrong with this row, and `reason` groups it with others. */
  reject(reason: string, line: number, problem: string): void {
    if (this.#skipBadRows) return this.skip(reason, line);
    throw this.error(line, `${problem}. To leave out such rows, use ${hint("skipBadRows", true)}`);
  }

  error(line: number, problem: string): CountfoldError {
    return invalid(`${this.unit} ${line}: ${problem}.`);
  }

  emptyError(cause: string): CountfoldError {
    const reasons = this.report.skipped.map(({ reason, rows }) => `${rows} (${reason})`).join(", ");
    const detail = reasons && ` Rows skipped: ${reasons}.`;
    return new CountfoldError("EMPTY_DATA", `The data is empty: ${cause}.${detail}`);
  }

  note(text: string): void {
    if (!this.report.notes.includes(text)) this.report.notes.push(text);
  }
}
