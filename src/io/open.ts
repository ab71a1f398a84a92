// Tells a file's format from its content, and hands it to that format's reader.

import { CountfoldError } from "../errors.js";
import { decode } from "./decode.js";
import { readDelimited } from "./formats/delimited.js";
import type { Rows } from "./formats/rows.js";
import { LARGEST_HELD_FILE, tooLarge } from "./limits.js";
import type { ReadOptions } from "./options.js";
import type { Ledger } from "./report.js";
import { openBytes, type Source } from "./source.js";
import { BLOCK, joinBytes, peek, type Stream } from "./streams.js";

const UNPACK = "Unpack it first: of compressed files, only gzip is read";
/** The first bytes, in hexadecimal, of files that people try and that are not tables. */
const NOT_READ: [RegExp, string][] = [
  [/^d0cf11e0/, "an old .xls or a password-protected workbook. Save it as .xlsx or CSV"],
  [/^(425a683.314159|fd377a585a|28b52ffd|377abcaf|52617221|1f8b)/, `compressed. ${UNPACK}`],
  [/^53514c69746520/, "an SQLite database. Export the table as CSV"],
  [/^255044462d/, "a PDF, not a table"],
  [/^.{16}7b225f5f6d657461/, "a saved model, not a table of data"],
];

function unsupported(what: string): CountfoldError {
  return new CountfoldError("UNSUPPORTED", `The file is ${what}.`);
}

function binaryFormat(first: Uint8Array): "parquet" | "xlsx" | undefined {
  const start = Array.from(first.subarray(0, 16), (byte) => byte.toString(16).padStart(2, "0"));
  const hex = start.join("");
  if (/^50415231[01]/.test(hex)) return "parquet";
  if (hex.startsWith("504b0304")) return "xlsx";
  const other = NOT_READ.find(([pattern]) => pattern.test(hex));
  if (other) throw unsupported(other[1]);
  return undefined;
}

function textFormat(sample: string): "csv" | "json" | "mtx" {
  // JSON under a comment or a code fence is refused as JSON, not misread as CSV.
  const start = sample
    .trimStart()
    .slice(0, 2048)
    .replace(/^((\/\/|```).*\n\s*)+/, "");
  if (/^%%MatrixMarket/i.test(start)) return "mtx";
  if (/^(\{\s*["}]|\[\s*[[{"\]]|\[\s*-?\d[\d.]*\s*,|[[{]\s*$|\{\s*'?\w+'?\s*:)/.test(start)) {
    return "json";
  }
  if (/^<(!doctype|html|\?xml)/i.test(start)) throw unsupported("HTML or XML, not a table");
  if (start.replace(/[^\p{Cc}]|\s/gu, "").length > 4 + start.length / 12) {
    throw unsupported("not text, Parquet or xlsx");
  }
  return "csv";
}

async function hold(blocks: Stream<Uint8Array>): Promise<Uint8Array<ArrayBuffer>> {
  const { head } = await peek(blocks, LARGEST_HELD_FILE + 1);
  if (head.length * BLOCK <= LARGEST_HELD_FILE) return joinBytes(head);
  throw tooLarge("A Parquet or xlsx file may be up to 1 GiB. CSV has no such limit.");
}

async function readFormat(
  { first, blocks }: { first: Uint8Array; blocks: Stream<Uint8Array> },
  options: ReadOptions & { spaces?: boolean },
  ledger: Ledger,
): Promise<Rows> {
  const known = options.format ?? binaryFormat(first);
  if (known === "parquet" || known === "xlsx") {
    [ledger.report.format, ledger.unit] = [known, "Row"];
    const bytes = await hold(blocks);
    if (known === "parquet") return (await import("./formats/parquet.js")).readParquet(bytes);
    return (await import("./formats/xlsx.js")).readWorkbook(bytes, options, ledger);
  }
  const { head, all } = await peek(decode(blocks, options.encoding, ledger), 2 * BLOCK);
  const text = { sample: head.join(""), all };
  const format = (ledger.report.format = known ?? textFormat(text.sample));
  if (format === "json") return (await import("./formats/json.js")).readJson(text, options, ledger);
  if (format === "mtx") return (await import("./formats/matrix-market.js")).readMatrix(all, ledger);
  return readDelimited(text, options, ledger);
}

/** Calls `use` with the file's rows, and lets go of the file however that ends. */
export async function withRows<Result>(
  source: Source,
  options: ReadOptions & { spaces?: boolean },
  ledger: Ledger,
  use: (rows: Rows) => Promise<Result>,
): Promise<Result> {
  const bytes = await openBytes(source, ledger, options.signal);
  try {
    return await use(await readFormat(bytes, options, ledger));
  } finally {
    await bytes.blocks.return();
  }
}
