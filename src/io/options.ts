import { FLAG, SIGNAL, oneOf, type Rule, type Rules } from "../options.js";

export const FORMATS = ["csv", "json", "mtx", "parquet", "xlsx"] as const;

/** A header's text, or a position counted from 1. */
export type Column = string | number;

/** What every reader takes. Whatever is left out is worked out from the file's content. */
export interface ReadOptions {
  /** "csv" is any separated text, and "json" includes JSON Lines. */
  format?: (typeof FORMATS)[number];
  /** Any label that TextDecoder knows, such as "windows-1251" or "shift_jis". */
  encoding?: string;
  /** " " stands for any run of spaces. */
  separator?: string;
  /** `false` makes a quotation mark an ordinary character. */
  quotes?: boolean;
  /** Whether the table has a row of column names. */
  header?: boolean;
  /** A workbook's sheet, or the key of a JSON object that holds the records. */
  sheet?: string;
  /** The decimal mark. */
  decimal?: "." | ",";
  /** Counts bad rows in the report, where the first would otherwise be an error. */
  skipBadRows?: boolean;
  signal?: AbortSignal;
}

export const TEXT: Rule = {
  expected: "text",
  accepts: (value) => typeof value === "string" && value !== "",
};

export const COLUMN: Rule = {
  expected: "a column's name, or its position from 1",
  accepts: (value) => TEXT.accepts(value) || (Number.isInteger(value) && (value as number) > 0),
};

export const READ_RULES: Rules<ReadOptions> = {
  format: /* @__PURE__ */ oneOf("csv", "json", "mtx", "parquet", "xlsx"),
  encoding: TEXT,
  separator: {
    expected: "up to 8 characters, with no quotation mark or line end",
    accepts: (value) => typeof value === "string" && /^[^"\r\n]{1,8}$/.test(value),
  },
  quotes: FLAG,
  header: FLAG,
  sheet: TEXT,
  decimal: /* @__PURE__ */ oneOf(".", ","),
  skipBadRows: FLAG,
  signal: SIGNAL,
};

/** Names a setting in a message, both as a flag and as an option. */
export function hint(option: string, value: string | boolean): string {
  const flag = option.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
  const typed = typeof value === "string" ? `${flag} ${value}` : `${value ? "" : "no-"}${flag}`;
  return `--${typed} (in code, ${option}: ${JSON.stringify(value)})`;
}

/** Finds what `hint` wrote: the flag, the option and its value. */
export const HINT = /(--[a-z-]+(?: \S+)?) \(in code, (\w+): "?([^")]+)"?\)/g;
