// Numbers as people write them: 1.5, 1,5, 1,234.5, 1.234,5, 1 234,5 and 1e3.

import { show } from "../../errors.js";
import { hint } from "../options.js";
import type { Ledger } from "../report.js";

type Mark = "." | ",";

const WHOLE = /^\d{1,15}$/;
const LONGEST_NUMBER = 64;
const FORMS: Record<Mark, RegExp> = {
  ".": /^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:(?:,\d\d)*(?:,\d{3})+|(?:[ ']\d{3})+))(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i,
  ",": /^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[. ']\d{3})+)(?:,\d+)?|,\d+)(?:e[+-]?\d+)?$/i,
};

/** NaN if the text is not a number with this decimal mark. */
function parseWith(mark: Mark, text: string): number {
  if (text.length > LONGEST_NUMBER) return NaN;
  const plain = /[\x80-\uffff]/.test(text)
    ? text.normalize("NFKC").replace("\u2212", "-").replaceAll("\u2019", "'")
    : text;
  if (!FORMS[mark].test(plain)) return NaN;
  return Number(
    mark === "." ? plain.replace(/[, ']/g, "") : plain.replace(/[. ']/g, "").replace(",", "."),
  );
}

export function looksNumeric(text: string): boolean {
  return !Number.isNaN(parseWith(".", text)) || !Number.isNaN(parseWith(",", text));
}

/** Reads a file's numbers, and learns its decimal mark from the first that shows it. */
export class NumberReader {
  #mark: Mark | undefined;
  #doubt: { text: string; line: number } | undefined;
  readonly #ledger: Ledger;
  /** The format has numbers of its own, so only a cell with a comma was typed by a person. */
  readonly #isTyped: boolean;

  constructor(given: Mark | undefined, ledger: Ledger) {
    this.#ledger = ledger;
    this.#mark = given;
    this.#isTyped = ledger.report.format !== "csv";
  }

  /** True while a number such as 1,234 has been seen and nothing has shown what it means. */
  get inDoubt(): boolean {
    return this.#mark === undefined && this.#doubt !== undefined;
  }

  observe(text: string, line: number): void {
    if (this.#mark !== undefined || WHOLE.test(text) || this.#isNative(text)) return;
    const [point, comma] = [parseWith(".", text), parseWith(",", text)];
    if (Object.is(point, comma)) return;
    if (Number.isNaN(point)) this.#mark = ",";
    else if (Number.isNaN(comma)) this.#mark = ".";
    else this.#doubt ??= { text, line };
  }

  /** Ends any doubt, by the convention of the file's separator or with an error. */
  settle(): void {
    if (this.#mark !== undefined || !this.#doubt) return;
    const { text, line } = this.#doubt;
    const { separator } = this.#ledger.report;
    if (separator === ";" || (separator !== "," && text.includes(","))) {
      throw this.#ledger.error(
        line,
        `${show(text)} may be ${parseWith(".", text)} or ${parseWith(",", text)}, and no other ` +
          `number shows which. Name the decimal mark with ${hint("decimal", ".")} or ` +
          hint("decimal", ","),
      );
    }
    this.#mark = ".";
    if (text.includes(",")) {
      this.#ledger.note(
        `${show(text)} was read as ${parseWith(".", text)}. If the comma is a decimal mark, use ` +
          `${hint("decimal", ",")}.`,
      );
    }
  }

  /** NaN if the text is not a number. */
  read(text: string): number {
    if (WHOLE.test(text)) return Number(text);
    return parseWith(this.#isNative(text) ? "." : (this.#mark ?? "."), text);
  }

  /** Finishes the sentence "the value … is". */
  explain(text: string): string {
    if (!looksNumeric(text)) return "not a number";
    return `not a number with this file's decimal mark, "${this.#mark ?? "."}"`;
  }

  #isNative(text: string): boolean {
    return this.#isTyped && !text.includes(",");
  }
}
