import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { parquetWriteBuffer } from "hyparquet-writer";
import { describe, expect, test } from "vitest";
import * as io from "../../src/io/index.ts";
import { cellsIn, file, inPieces, workbook, workbookParts, zip } from "./support.js";

/** Set these to search further than the suite does. */
const seed = Number(process.env.FUZZ_SEED ?? 1);
const scale = Number(process.env.FUZZ_SCALE ?? 1);
const holds = (runs, ...parts) =>
  fc.assert(fc.asyncProperty(...parts), { seed, numRuns: runs * scale });

const awkward = fc.constantFrom(...'ab07,;|: \t"\n#é😀\\', "::", '""');
const cell = fc.string({ unit: awkward, maxLength: 6 }).map((text) => text.trim());
const rows = fc.array(fc.tuple(cell, cell, cell.filter(Boolean)), { minLength: 1, maxLength: 12 });
const separator = fc.constantFrom(",", ";", "\t", "|", "::");
const HEADER = ["user", "item", "note"];

function written(table, between, quoteAll = false) {
  const quoted = (text) =>
    quoteAll || /["\n]/.test(text) || text.includes(between[0])
      ? `"${text.replaceAll('"', '""')}"`
      : text;
  return [HEADER, ...table].map((row) => `${row.map(quoted).join(between)}\n`).join("");
}

describe("what is written is read back", () => {
  test("separated text, however it is quoted, encoded and cut", () =>
    holds(
      300,
      rows,
      fc.record({
        between: separator,
        quoteAll: fc.boolean(),
        lineEnd: fc.constantFrom("\n", "\r\n", "\r"),
        encoding: fc.constantFrom("utf8", "utf16le"),
        size: fc.integer({ min: 1, max: 50 }),
      }),
      async (table, { between, quoteAll, lineEnd, encoding, size }) => {
        const text = written(table, between, quoteAll).replaceAll("\n", lineEnd);
        const source = inPieces(Buffer.from(`\ufeff${text}`, encoding), size);
        expect((await io.readTable(source)).rows).toEqual(table);
      },
    ));

  test("quotes, characters and line ends that straddle two blocks", () =>
    holds(40, rows, separator, fc.nat(60), async (table, between, shift) => {
      const padded = [["a", "b", "x".repeat(2 ** 16 - 25 - shift)], ...table];
      const text = written(padded, between).replaceAll("\n", "\r\n");
      const { rows: read, report } = await io.readTable(file(`${text}\r\n`), {
        separator: between,
      });
      expect(read).toEqual(padded);
      expect(report.skipped).toEqual([
        { reason: "empty", rows: 1, firstLine: text.split("\n").length },
      ]);
    }));

  test("JSON Lines and xlsx", () =>
    holds(60, rows, async (table) => {
      const lines = table.map(([user, item, note]) => JSON.stringify({ user, item, note }));
      expect((await io.readTable(file(lines.join("\n")))).rows).toEqual(table);
      expect((await io.readTable(workbook({ one: [HEADER, ...table] }))).rows).toEqual(table);
    }));

  test("numbers, as each locale formats them", () =>
    holds(
      150,
      fc.integer({ min: 1, max: 1e9 }).map((cents) => cents / 100),
      fc.constantFrom("en-US", "de-DE", "fr-FR", "de-CH", "en-IN", "sv-SE"),
      async (number, locale) => {
        const lines = [number, 0.5].map((value, at) => `${at};x;${value.toLocaleString(locale)}`);
        expect((await cellsIn(`user;item;value\n${lines.join("\n")}`))[0][2]).toBe(number);
      },
    ));

  test("times, as each locale formats them", () => {
    const writers = [
      ...["en-US", "en-GB", "de-DE", "ja-JP", "sv-SE"].map(
        (locale) => (date) => date.toLocaleString(locale, { timeZone: "UTC" }),
      ),
      (date) => date.toISOString(),
      (date) => date.toUTCString(),
      (date) => date.getTime() / 1000,
    ];
    const moment = fc.integer({ min: 2e8, max: 4e9 }).map((seconds) => seconds * 1000);
    return holds(200, moment, fc.constantFrom(...writers), async (time, write) => {
      const lines = [time, Date.UTC(2020, 0, 25)].map(
        (own, at) => `${at};x;${write(new Date(own))}`,
      );
      expect((await cellsIn(`user;item;time\n${lines.join("\n")}`))[0][3]).toBe(time);
    });
  });
});

describe("a damaged file gives a result or a CountfoldError, and nothing else", () => {
  const csv = 'user,item,value,date\nana,"a, ""b""",1.5,2020-01-15\nbob,x,"1,200",25/01/2020\n';
  const sheet = { one: [HEADER, ["a", 1, { number: 43845, style: 1 }]] };
  const columnData = [
    { name: "user", data: ["a", "b", "a"], type: "STRING" },
    { name: "item", data: [1n, 2n, 3n], type: "INT64" },
  ];
  const samples = {
    csv,
    wide: "user,a,b,c,d\nana,1,0,2,\nbob,0,0,1,3\n",
    json: '{"data": [{"user": {"id": 1}, "item": ["a"], "value": 2}, {"user": 2, "item": null}]}',
    jsonl: '{"user": 1, "item": "\\u00e9"}\n[1, 2, 3]\n{"user": 1, "item": "b"}\n',
    mtx: "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1.5\n3 3 2\n",
    gzip: gzipSync(csv),
    xlsx: zip(workbookParts(sheet), 0),
    parquet: new Uint8Array(parquetWriteBuffer({ columnData })),
  };
  const inserted = fc.oneof(
    fc.uint8Array({ maxLength: 2 }),
    fc.constantFrom(...'",\n{}[]<>-9 ', "99999999999").map((text) => Buffer.from(text)),
  );
  const edit = fc.record({
    at: fc.noBias(fc.nat(9999)),
    removed: fc.constantFrom("as many", "as many", "as many", 0, 1, 9999),
    inserted,
  });
  const reader = fc.constantFrom(
    "readCounts",
    "readNames",
    "readFeatures",
    "readTexts",
    "readTable",
  );

  test.each(Object.entries(samples))("%s", (_, sample) =>
    holds(200, fc.array(edit, { minLength: 1, maxLength: 3 }), reader, async (edits, name) => {
      const bytes = [...Buffer.from(sample)];
      for (const { at, removed, inserted: added } of edits) {
        bytes.splice(
          at % (bytes.length + 1),
          removed === "as many" ? added.length : removed,
          ...added,
        );
      }
      const result = await io[name](Uint8Array.from(bytes)).catch((error) => {
        if (!(error instanceof io.CountfoldError)) throw error;
        expect(error.message).not.toMatch(/\p{Cc}/u);
      });
      for (const [, , value] of result?.counts ?? []) expect(value > 0 && value <= 1e15).toBe(true);
    }),
  );
});

test("every line is taken or counted as skipped", () => {
  const field = fc.constantFrom("a", "b", "", "1", "-1", "0", "x y", "Total", "#");
  const lines = fc.array(fc.array(field, { maxLength: 4 }), { maxLength: 10 });
  return holds(200, lines, async (body) => {
    const text = `user,item,value\nz,z,1\n${body.map((row) => `${row.join(",")}\n`).join("")}`;
    const options = { separator: ",", skipBadRows: true, skipNegative: true };
    const { report } = await io.readCounts(file(text), options);
    const skipped = report.skipped.reduce((sum, { rows: count }) => sum + count, 0);
    expect(report.rows + skipped).toBe(body.length + 1);
  });
});
