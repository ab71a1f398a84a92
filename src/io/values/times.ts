// Dates and times as people write them, to epoch milliseconds. With no zone they are in UTC.

import { show } from "../../errors.js";
import { hint } from "../options.js";
import type { Ledger } from "../report.js";

export type DateOrder = "dmy" | "mdy" | "ymd";

const DAY = 86_400_000;
/** Spreadsheets count days from the end of 1899. This is 1 January 1970. */
const SERIAL_OF_EPOCH = 25569;
const LONGEST_TIME = 96;
const MONTHS =
  "january february march april may june july august september october november december".split(
    " ",
  );

const PLAIN_NUMBER = /^-?\d+(?:\.\d+)?(?:e\+?\d+)?$/i;
/** An optional weekday, the date's three parts, and an optional clock time. */
const DATE = /* @__PURE__ */ new RegExp(
  String.raw`^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?` +
    String.raw`(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., 年]+` +
    String.raw`(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., 月]+` +
    String.raw`(\d{1,4})日?` +
    String.raw`(?:(?:t|,? +)(.+))?$`,
);
const CLOCK =
  /^(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(am|pm)? ?(?:z|(?:utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?)(?: \([^()]+\))?$/;

export function serialToTime(days: number): number {
  return Math.round((days - SERIAL_OF_EPOCH) * DAY);
}

function startOfDay(year: string, month: number, day: string): number {
  if (year.length !== 2 && year.length !== 4) return NaN;
  const century = year.length === 4 ? 0 : Number(year) < 69 ? 2000 : 1900;
  const date = new Date(0);
  date.setUTCFullYear(Number(year) + century, month - 1, Number(day));
  const exists = date.getUTCMonth() === month - 1 && date.getUTCDate() === Number(day);
  return exists ? date.getTime() : NaN;
}

function sinceMidnight(clock: string | undefined): number {
  if (clock === undefined) return 0;
  const match = CLOCK.exec(clock);
  if (!match) return NaN;
  const [, hour, minute, second = "0", half, sign, zoneHours = "0", zoneMinutes = "0"] = match;
  const seconds = Number(second.replace(",", "."));
  if (Number(hour) > (half ? 12 : 24) || Number(minute) > 59 || seconds >= 61) return NaN;
  const hours = half ? (Number(hour) % 12) + (half === "pm" ? 12 : 0) : Number(hour);
  const zone = (sign === "-" ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes));
  return (hours * 60 + Number(minute) - zone) * 60_000 + Math.floor(seconds * 1000 + 1e-6);
}

function monthNamed(word: string): number {
  return MONTHS.findIndex((month) => month.startsWith(word)) + 1;
}

/** `order` matters only where the text leaves it open. NaN if it is not a date. */
function parseDate(text: string, order: DateOrder): number {
  const match = text.length <= LONGEST_TIME && DATE.exec(text.normalize("NFKC").toLowerCase());
  if (!match) return NaN;
  const [, first, second, third, clock] = match;
  const middle = monthNamed(second) || Number(second);
  let day: number;
  if (monthNamed(first)) day = startOfDay(third, monthNamed(first), second);
  else if (first.length === 4 || order === "ymd") day = startOfDay(first, middle, third);
  else if (monthNamed(second) || order === "dmy") day = startOfDay(third, middle, first);
  else day = startOfDay(third, Number(first), second);
  return day + sinceMidnight(clock);
}

export function looksLikeDate(text: string): boolean {
  return !Number.isNaN(parseDate(text, "dmy")) || !Number.isNaN(parseDate(text, "mdy"));
}

/** True also for epoch seconds or a finer unit, from 1973 on. */
export function looksLikeTime(text: string): boolean {
  return /^[1-9]\d{8,18}(\.\d+)?$/.test(text) || looksLikeDate(text);
}

function parseCompactDate(text: string): number {
  const match = /^((?:19|20)\d\d)(\d\d)(\d\d)$/.exec(text);
  return match ? startOfDay(match[1], Number(match[2]), match[3]) : NaN;
}

/** Reads one column's times, and learns the order of day and month from the first that shows it. */
export class TimeReader {
  #order: DateOrder | undefined;
  #doubt: { text: string; line: number } | undefined;
  /** What the numbers too small for epoch seconds are. The first one decides. */
  #small: "compact" | "serial" | "steps" | undefined;
  readonly #isDateColumn: boolean;
  readonly #ledger: Ledger;

  constructor(given: DateOrder | undefined, header: string, ledger: Ledger) {
    this.#order = given;
    this.#isDateColumn = /dat|fecha/i.test(header);
    this.#ledger = ledger;
  }

  get inDoubt(): boolean {
    return this.#order === undefined && this.#doubt !== undefined;
  }

  observe(text: string, line: number): void {
    if (this.#order !== undefined || !/^\d\d?[-/. ]+\d/.test(text)) return;
    const [dayFirst, monthFirst] = [parseDate(text, "dmy"), parseDate(text, "mdy")];
    if (Object.is(dayFirst, monthFirst)) return;
    // With points between its parts, a date has the day first wherever it is written.
    if (Number.isNaN(dayFirst)) this.#order = "mdy";
    else if (Number.isNaN(monthFirst) || /^\d+\./.test(text)) this.#order = "dmy";
    else this.#doubt ??= { text, line };
  }

  settle(): void {
    if (this.#order !== undefined || !this.#doubt) return;
    throw this.#ledger.error(
      this.#doubt.line,
      `the date ${show(this.#doubt.text)} is ambiguous: the day or the month may come first, and ` +
        `no other date shows which. Use ${hint("dateOrder", "dmy")} or ${hint("dateOrder", "mdy")}`,
    );
  }

  /** NaN if the text is not a time. */
  read(text: string): number {
    if (!PLAIN_NUMBER.test(text)) return parseDate(text, this.#order ?? "dmy");
    const number = Number(text);
    const size = Math.abs(number);
    if (size >= 1e20) return NaN;
    if (size >= 1e17) return number / 1e6;
    if (size >= 1e14) return number / 1e3;
    if (size >= 1e11) return number;
    if (size >= 1e8) return number * 1e3;
    this.#small ??= this.#kindOf(text);
    if (this.#small === "compact") return parseCompactDate(text);
    return this.#small === "serial" ? serialToTime(number) : number;
  }

  /** Finishes the sentence "the time … is". */
  explain(text: string): string {
    if (!looksLikeDate(text)) return "not a date or a time";
    return `not a date in this file's order, ${this.#order ?? "dmy"}`;
  }

  #kindOf(text: string): "compact" | "serial" | "steps" {
    if (!Number.isNaN(parseCompactDate(text))) return "compact";
    if (!this.#isDateColumn || Number(text) < 20_000 || Number(text) > 70_000) return "steps";
    this.#ledger.note(`Dates such as ${text} were read as a spreadsheet's day numbers.`);
    return "serial";
  }
}
