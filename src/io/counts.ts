// Streams a table of events, long or wide, into a CountMatrix.

import { CellBuilder, LARGEST_VALUE } from "../data/builder.js";
import { CountMatrix } from "../data/count-matrix.js";
import { CountfoldError, show } from "../errors.js";
import { FLAG, checkOptions, either, oneOf } from "../options.js";
import type { Work } from "../pacing.js";
import { findLongColumns, isWide, type ColumnChoices } from "./count-columns.js";
import type { Row } from "./formats/rows.js";
import { COLUMN, READ_RULES, hint, type ReadOptions } from "./options.js";
import { invalid, type Ledger, type ReadReport } from "./report.js";
import type { Source } from "./source.js";
import { withTable, type Table } from "./table.js";
import { noteLookalikes, readId } from "./values/ids.js";
import { NumberReader } from "./values/numbers.js";
import { TimeReader, type DateOrder } from "./values/times.js";

export interface ReadCountsOptions extends ReadOptions, ColumnChoices {
  /** The order of the parts of a date such as 03/04/2020. */
  dateOrder?: DateOrder;
  /** Leaves out negative values, such as refunds, where the first would otherwise be an error. */
  skipNegative?: boolean;
}

export interface CountsReport extends ReadReport {
  layout: "long" | "wide";
  /** The values that were added to a pair that had come before. */
  repeats: number;
}

/** While 1,234 or 03/04/2020 is in doubt, rows wait for one that settles it, up to this many cells. */
const MOST_WAITING_CELLS = 2_000_000;
/** A matrix file up to this size keeps its empty rows and columns. */
const MOST_DECLARED_IDS = 2_000_000;

/** Checks values, and counts what goes into the builder. */
class Collector {
  readonly builder = new CellBuilder();
  readonly numbers: NumberReader;
  added = 0;
  readonly #ledger: Ledger;
  readonly #skipNegative: boolean;

  constructor(options: ReadCountsOptions, ledger: Ledger) {
    this.numbers = new NumberReader(options.decimal, ledger);
    this.#ledger = ledger;
    this.#skipNegative = options.skipNegative ?? false;
  }

  /** NaN if the value is left out. */
  value(text: string, line: number, column: string): number {
    const value = this.numbers.read(text);
    if (value >= 0 && value <= LARGEST_VALUE) return value;
    if (/^(true|false)$/i.test(text)) return Number(text.length === 4);
    const subject = `the value ${show(text)} in ${show(column)} is`;
    if (value < 0) {
      if (!this.#skipNegative) {
        const advice = `To leave out refunds and the like, use ${hint("skipNegative", true)}`;
        throw this.#ledger.error(line, `${subject} negative, and counts cannot be. ${advice}`);
      }
      this.#ledger.skip("a negative value", line);
    } else {
      const problem = value > 0 ? "above the limit of 1e15" : this.numbers.explain(text);
      this.#ledger.reject("a bad value", line, `${subject} ${problem}`);
    }
    return NaN;
  }

  add(user: string, item: string, value: number, time?: number): void {
    this.builder.add(user, item, value, time);
    if (value > 0) this.added++;
  }
}

/** How the rows of one layout are read. */
interface Layout {
  times?: TimeReader;
  /** Shows a row's numbers and dates to their readers. */
  observe(row: Row): void;
  /** False if the row was left out. */
  take(row: Row): boolean;
  finish?(): void;
}

function longLayout(table: Table, options: ReadCountsOptions, collector: Collector): Layout {
  const { ledger } = table;
  const columns = findLongColumns(table, options);
  const { user, item, value, time } = columns;
  table.use({ user, item, value, time });
  const { used } = ledger.report;
  const times = new TimeReader(options.dateOrder, used.time ?? "", ledger);
  const counts = { blankValues: 0, blankTimes: 0, zeros: 0 };
  const width = table.names.length;

  const readTime = (text: string, line: number): number | undefined => {
    const moment = text === "" ? NaN : times.read(text);
    if (text === "" || !Number.isNaN(moment)) return moment;
    const problem = `the time ${show(text)} in ${show(used.time)} is ${times.explain(text)}`;
    ledger.reject("a bad time", line, `${problem}. To read no times, use ${hint("time", false)}`);
    return undefined;
  };

  return {
    times,
    observe({ cells, line }) {
      if (value !== undefined) collector.numbers.observe(cells[value], line);
      if (time !== undefined) times.observe(cells[time], line);
    },
    take({ cells, line }) {
      const userId = readId(cells[user], "user", line, ledger);
      const itemId = userId && readId(cells[item], "item", line, ledger);
      if (!userId || !itemId) return false;
      const text = value === undefined ? "" : cells[value];
      const amount = text === "" ? 1 : collector.value(text, line, used.value);
      if (Number.isNaN(amount)) return false;
      const moment = time === undefined ? NaN : readTime(cells[time], line);
      if (moment === undefined) return false;
      if (value !== undefined && text === "") counts.blankValues++;
      if (time !== undefined && Number.isNaN(moment)) counts.blankTimes++;
      if (amount === 0) counts.zeros++;
      collector.add(userId, itemId, amount, moment);
      return true;
    },
    finish() {
      const { blankValues, blankTimes, zeros } = counts;
      if (blankValues) ledger.note(`Rows with an empty value, each counted as 1: ${blankValues}.`);
      if (blankTimes) ledger.note(`Rows with an empty time: ${blankTimes}.`);
      if (zeros) ledger.note(`Rows with the value 0, which count as no event: ${zeros}.`);
      const late = table.suggest("value", [...Array(width).keys()]);
      if (late !== undefined && value === undefined && options.value !== false) {
        throw invalid(
          `The key ${show(table.names[late])} first appears far into the file. Give it in the ` +
            `first record too, or count each record as 1 with ${hint("value", false)}.`,
        );
      }
    },
  };
}

function wideLayout(table: Table, options: ReadCountsOptions, collector: Collector): Layout {
  const { ledger, names } = table;
  const label = options.user === undefined ? 0 : table.find(options.user);
  table.use({ user: label });
  const items: string[] = [];
  const itemAt = (column: number): string =>
    (items[column] ??= readId(names[column] || String(column + 1), "item", 1, ledger) ?? "");
  const named = [...names.keys()].filter((column) => column !== label && names[column] !== "");
  collector.builder.name([], named.map(itemAt).filter(Boolean));
  return {
    observe({ cells, line }) {
      cells.forEach((cell, column) => column !== label && collector.numbers.observe(cell, line));
    },
    take({ cells, line }) {
      const user = readId(cells[label], "user", line, ledger);
      if (!user) return false;
      collector.builder.name([user], []);
      cells.forEach((cell, column) => {
        if (column === label || cell === "" || cell === "0") return;
        const value = collector.value(cell, line, table.label(column));
        if (value > 0 && itemAt(column)) collector.add(user, itemAt(column), value);
      });
      return true;
    },
  };
}

function* numbered(count: number): Iterable<string> {
  for (let number = 1; number <= count; number++) yield String(number);
}

async function collect(table: Table, layout: Layout, collector: Collector): Promise<void> {
  const { builder, numbers } = collector;
  const { report } = table.ledger;
  let waiting: Row[] = [];
  function* takeWaiting(): Work<void> {
    numbers.settle();
    layout.times?.settle();
    for (const [index, row] of waiting.entries()) {
      if (builder.full) yield* builder.makeRoom();
      if (layout.take(row)) report.rows++;
      if (index % 256 === 255) yield;
    }
    waiting = [];
  }
  for await (const rows of table.rows()) {
    for (const row of rows) {
      layout.observe(row);
      waiting.push(row);
    }
    const inDoubt = numbers.inDoubt || layout.times?.inDoubt;
    if (inDoubt && waiting.length * table.names.length < MOST_WAITING_CELLS) continue;
    await table.pacer.run(takeWaiting());
  }
  await table.pacer.run(takeWaiting());
  layout.finish?.();
}

function nothingRead({ rows, skipped }: ReadReport): CountfoldError {
  const reasons = skipped.map(({ reason, rows: count }) => `${reason}: ${count}`).join(", ");
  const cause = rows > 0 ? "every value is 0" : "it has no rows of data";
  const detail = reasons && ` Rows skipped: ${reasons}.`;
  return new CountfoldError("EMPTY_DATA", `The file is empty of counts: ${cause}.${detail}`);
}

/** Reads who used what. Memory follows the number of distinct pairs, not the size of the file. */
export async function readCounts(
  source: Source,
  options?: ReadCountsOptions,
): Promise<{ counts: CountMatrix; report: CountsReport }> {
  const optional = either(COLUMN, oneOf(false));
  const settings = checkOptions(options, {
    layout: oneOf("long", "wide"),
    user: COLUMN,
    item: COLUMN,
    value: optional,
    time: optional,
    dateOrder: oneOf("dmy", "mdy", "ymd"),
    skipNegative: FLAG,
    ...READ_RULES,
  });
  if (settings.layout === "wide") settings.header ??= true;
  const { counts, report, ...more } = await withTable(source, settings, async (table) => {
    const collector = new Collector(settings, table.ledger);
    const { shape } = table;
    if (shape && shape[0] + shape[1] <= MOST_DECLARED_IDS) {
      collector.builder.name(numbered(shape[0]), numbered(shape[1]));
    }
    const wide = isWide(table, settings);
    await collect(table, (wide ? wideLayout : longLayout)(table, settings, collector), collector);
    if (collector.added === 0) throw nothingRead(table.ledger.report);
    const matrix = new CountMatrix(await table.pacer.run(collector.builder.finish()));
    noteLookalikes(matrix.rowIds, "user", table.ledger);
    noteLookalikes(matrix.columnIds, "item", table.ledger);
    const repeats = collector.added - matrix.shape.nonZeros;
    return { counts: matrix, layout: wide ? ("wide" as const) : ("long" as const), repeats };
  });
  return { counts, report: { ...report, ...more } };
}
