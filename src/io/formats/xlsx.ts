// One sheet of an Excel workbook. fflate unzips it and saxen parses the XML. Cells are taken as the
// text that the file stores, so that nothing is rounded, and nothing is allocated for empty rows.

import { unzipSync } from "fflate";
import { Parser } from "saxen";
import { CountfoldError, show } from "../../errors.js";
import { LARGEST_PART, checkSpread, checkUnpackedSize, tooLarge } from "../limits.js";
import { hint, type ReadOptions } from "../options.js";
import { unreadable, type Ledger } from "../report.js";
import type { Stream } from "../streams.js";
import { serialToTime } from "../values/times.js";
import { textOf, type Row, type Rows } from "./rows.js";

type Attributes = Record<string, string | undefined>;

interface Visitor {
  open?(tag: string, attributes: () => Attributes): void;
  text?(text: string): void;
  close?(tag: string): void;
}

/** What a sheet's cells refer to. */
interface Workbook {
  strings: string[];
  /** The number format of each cell style. */
  formats: string[];
  daysAfter1900: number;
}

const BUILT_IN_DATES = /^(1[4-7]|22|2[7-9]|3[0-6]|5[0-8])$/;
const DAYS_TO_1904 = 1462;
/** A sheet is parsed in runs of rows, of about this many characters. */
const RUN_LENGTH = 2 ** 18;

function walk(xml: string, { open, text, close }: Visitor): void {
  const local = (name: string): string => name.slice(name.indexOf(":") + 1);
  const parser = new Parser();
  parser.on("openTag", (name, attributes, decode) => {
    open?.(local(name), () => {
      const entries = Object.entries(attributes());
      return Object.fromEntries(entries.map(([key, value]) => [local(key), decode(value)]));
    });
  });
  parser.on("text", (value, decode) => text?.(decode(value)));
  parser.on("cdata", (value) => text?.(value));
  parser.on("closeTag", (name) => close?.(local(name)));
  parser.parse(xml);
}

function elements(xml: string, name: string): Attributes[] {
  const found: Attributes[] = [];
  if (xml) walk(xml, { open: (tag, attributes) => tag === name && found.push(attributes()) });
  return found;
}

/** A part of the archive as text, or "" if it has none. */
function unpack(archive: Uint8Array, path: string): string {
  let isFound = false;
  const parts = unzipSync(archive, {
    filter({ name, originalSize }) {
      if (isFound || name !== path) return false;
      checkUnpackedSize(originalSize, archive.length);
      if (originalSize > LARGEST_PART) throw tooLarge("A sheet may unpack to 500 MiB at most.");
      return (isFound = true);
    },
  });
  return isFound ? new TextDecoder().decode(parts[path]) : "";
}

/** Gathers the text of each `holder` element: its values, but no formula or phonetic guide. */
function gatherText(holder: string, take: (text: string) => void): Required<Visitor> {
  let [gathered, isValue, isGuide] = ["", false, false];
  const unescape = (_: string, code: string): string => String.fromCharCode(parseInt(code, 16));
  return {
    open(tag) {
      if (tag === holder) gathered = "";
      if (tag === "rPh") isGuide = true;
      isValue = (tag === "t" || tag === "v") && !isGuide;
    },
    text: (text) => void (isValue && (gathered += text)),
    close(tag) {
      isValue = false;
      if (tag === "rPh") isGuide = false;
      if (tag === holder) take(gathered.replace(/_x([\da-f]{4})_/gi, unescape));
    },
  };
}

function readFormats(styles: string): string[] {
  const custom = new Map(elements(styles, "numFmt").map((own) => [own.numFmtId, own.formatCode]));
  const cellStyles = /<(\w+:)?cellXfs[\s>].*cellXfs>/s.exec(styles)?.[0] ?? "";
  return elements(cellStyles, "xf").map(({ numFmtId = "0" }) => {
    const code = custom.get(numFmtId)?.slice(0, 256) ?? "";
    const isDate =
      BUILT_IN_DATES.test(numFmtId) || /[dy]/i.test(code.replace(/".*?"|\[.*?]|\\./g, ""));
    return isDate ? "date" : code;
  });
}

function cellText(text: string, { t: type = "n", s: style }: Attributes, book: Workbook): string {
  if (text === "") return text;
  if (type === "s") {
    if (!(text in book.strings) || !/^\d+$/.test(text)) throw new Error("a cell's text is missing");
    return book.strings[Number(text)];
  }
  if (type === "b") return text === "1" ? "true" : "false";
  if (type !== "n") return text;
  const format = book.formats[Number(style ?? 0)] ?? "";
  if (format === "date") return textOf(new Date(serialToTime(Number(text) + book.daysAfter1900)));
  const digits = /^\d+$/.test(text) ? text : textOf(Number(text));
  // A format such as 000 shows 7 as 007, and that is the id that people know.
  return /^0+$/.test(format) && /^\d+$/.test(digits) ? digits.padStart(format.length, "0") : digits;
}

function columnOf(reference: string | undefined, next: number): number {
  const letters = /^[A-Z]{1,3}/.exec(reference ?? "")?.[0];
  if (!letters) return next;
  return [...letters].reduce((number, letter) => number * 26 + letter.charCodeAt(0) - 64, 0) - 1;
}

async function* rowsOf(sheet: string, book: Workbook): Stream<Row[]> {
  let rows: Row[] = [];
  let emptyCells = 0;
  let [row, cell, next]: [Row, Attributes, number] = [{ line: 0, cells: [] }, {}, 0];
  const gatherer = gatherText("c", (text) => {
    const column = columnOf(cell.r, next);
    next = column + 1;
    if (text === "") return;
    checkSpread((emptyCells += Math.max(column - row.cells.length, 0)), row.line);
    while (row.cells.length < column) row.cells.push("");
    row.cells[column] = cellText(text, cell, book);
  });
  const open = (tag: string, attributes: () => Attributes): void => {
    if (tag === "c") cell = attributes();
    if (tag === "row") {
      [row, next] = [{ line: Number(attributes().r) || row.line + 1, cells: [] }, 0];
      rows.push(row);
    }
    gatherer.open(tag, attributes);
  };
  try {
    if (!/<\/(\w+:)?worksheet>\s*$/.test(sheet.slice(-200))) throw new Error("a sheet has no end");
    const rowEnd = /<\/(\w+:)?row>/g;
    const end = sheet.search(/<\/(\w+:)?sheetData>/);
    for (let start = sheet.search(/<(\w+:)?row[\s>]/); start >= 0 && start < end;) {
      rowEnd.lastIndex = start + RUN_LENGTH;
      const stop = rowEnd.test(sheet) ? Math.min(rowEnd.lastIndex, end) : end;
      walk(`<rows>${sheet.slice(start, stop)}</rows>`, { ...gatherer, open });
      yield rows;
      [rows, start, emptyCells] = [[], stop, 0];
    }
  } catch (error) {
    throw unreadable("workbook", error);
  }
}

function chooseSheet(sheets: Attributes[], wanted: string | undefined, ledger: Ledger): Attributes {
  const names = sheets.map(({ name }) => show(name)).join(", ");
  const chosen =
    wanted === undefined
      ? (sheets.find(({ state = "visible" }) => state === "visible") ?? sheets[0])
      : (sheets.find(({ name }) => name?.toLowerCase() === wanted.toLowerCase()) ??
        sheets[Number(wanted) - 1]);
  if (!chosen) {
    const message = `There is no sheet ${show(wanted)}. The sheets are ${names}.`;
    throw new CountfoldError("INVALID_OPTION", message);
  }
  if (wanted === undefined && sheets.length > 1) {
    ledger.caveat = `Of the sheets ${names}, ${show(chosen.name)} was read. Choose with ${hint("sheet", "NAME")}.`;
  }
  ledger.report.sheet = chosen.name;
  return chosen;
}

export function readWorkbook(archive: Uint8Array, options: ReadOptions, ledger: Ledger): Rows {
  try {
    const index = unpack(archive, "xl/workbook.xml");
    const sheets = elements(index, "sheet");
    if (sheets.length === 0) {
      const message = "The file is a zip archive, but not an xlsx workbook. Unpack it first.";
      throw new CountfoldError("UNSUPPORTED", message);
    }
    const { id } = chooseSheet(sheets, options.sheet, ledger);
    const links = elements(unpack(archive, "xl/_rels/workbook.xml.rels"), "Relationship");
    const linked = (test: (link: Attributes) => unknown): string => {
      const target = links.find(test)?.Target ?? "";
      return unpack(archive, target.startsWith("/") ? target.slice(1) : `xl/${target}`);
    };
    const strings: string[] = [];
    const shared = linked(({ Type }) => Type?.endsWith("/sharedStrings"));
    const gatherer = gatherText("si", (text) => strings.push(text));
    if (shared) walk(shared, gatherer);
    const formats = readFormats(linked(({ Type }) => Type?.endsWith("/styles")));
    const from1904 = /^(1|true)$/.test(elements(index, "workbookPr")[0]?.date1904 ?? "");
    const book = { strings, formats, daysAfter1900: from1904 ? DAYS_TO_1904 : 0 };
    const sheet = linked(({ Id }) => Id === id);
    return { batches: rowsOf(sheet, book) };
  } catch (error) {
    throw unreadable("workbook", error);
  }
}
