import { brotliCompressSync, gzipSync } from "node:zlib";
import { parquetWriteBuffer } from "hyparquet-writer";
import { describe, expect, test } from "vitest";
import { readCounts } from "../../src/io/index.ts";
import { cellsIn, expectRefusal, file, reportOf, workbook, workbookParts, zip } from "./support.js";

const LONG_ID = "1234567890123456789";
const CELLS = [
  [LONG_ID, "007", 2.5],
  ["5", "a & b", 1],
];

describe("JSON", () => {
  const first = `{"user": ${LONG_ID}, "item": "007", "value": 2.5}`;
  const second = '{"item": "a & b", "user": 5}';

  test.each(
    Object.entries({
      "a list": `[${first},\n${second}]`,
      lines: `${first}\r\n\r\n${second}\r\n`,
      "a list under a key": `{"page": 1, "meta": {"a": [1]}, "data": [${first}, ${second}]}`,
      tuples: `[[${LONG_ID}, "007", 2.5], [5, "a & b"]]`,
      "lines of tuples": `[${LONG_ID}, "007", 2.5]\n[5, "a & b", 1]`,
      columns: `{"users": [${LONG_ID}, 5], "items": ["007", "a & b"], "value": [2.5, null]}`,
      "nested keys": `[{"user": {"id": ${LONG_ID}}, "item": "007", "n": 2.5},
        {"user": {"id": 5}, "item": "a & b", "n": 1}]`,
    }),
  )("%s", async (_, text) => {
    expect(await cellsIn(text)).toEqual(CELLS);
  });

  test("errors name the line", async () => {
    await expectRefusal(
      cellsIn(`${first}\n${second}\n{"user": oops}`),
      "INVALID_DATA",
      /Line 3 .*JSON/,
    );
    await expectRefusal(cellsIn(`[\n${first},\n{"user": 1}]`), "INVALID_DATA", /Line 3: the item/);
    await expectRefusal(cellsIn(`[${first}, ${second}`), "INVALID_DATA", /cut short/);
  });

  test.each([
    '{"user": "ana", "items": ["a|b", 7]}\n{"user": "bob", "items": [7]}',
    '{"ana": ["a|b", 7], "bob": [7]}',
    '{"ana": {"a|b": 1, "7": 1}, "bob": {"7": 1}}',
    '{"user": {"0": "ana", "1": "ana", "2": "bob"}, "item": {"0": "a|b", "1": 7, "2": 7}}',
  ])("a user may have several items: %s", async (text) => {
    expect((await cellsIn(text)).join(" ")).toBe("ana,7,1 ana,a|b,1 bob,7,1");
  });

  test("what is nearly JSON is not read as CSV", () =>
    expectRefusal(cellsIn(`// exported\n${first}\n${first}`), "INVALID_DATA", /Line 1 .*JSON/));

  test("records that keep bringing new keys are refused", () => {
    const records = Array.from({ length: 9000 }, (_, at) => `"u${at}":{"i${at}":1}`);
    return expectRefusal(cellsIn(`{${records}}`), "TOO_LARGE", /empty cells/);
  });

  test("two lists need a choice", async () => {
    const text = `{"old": [${first}], "new": [${second}]}`;
    await expectRefusal(cellsIn(text), "INVALID_DATA", /"old" and "new".*--sheet/);
    expect(await cellsIn(text, { sheet: "new" })).toEqual([CELLS[1]]);
  });

  test("a value that first appears late is not lost", async () => {
    const text = `${`${second}\n`.repeat(9000)}${first}\n`;
    expect(await cellsIn(text)).toEqual([CELLS[0], ["5", "a & b", 9000]]);
  });
});

describe("Matrix Market", () => {
  const matrix = (kind, body) => `%%MatrixMarket matrix ${kind}\n% a comment\n${body}`;
  const listed = async (text) => (await cellsIn(text)).join(" ");

  test("keeps its declared shape and order", async () => {
    const text = matrix("coordinate real general", "3 2 2\n3 1 1.500\n1  2 2e1\n");
    const { counts } = await readCounts(file(gzipSync(text)));
    expect(counts.rowIds).toEqual(["1", "2", "3"]);
    expect([...counts].join(" ")).toBe("1,2,20 3,1,1.5");
  });

  test("patterns, symmetry and arrays", async () => {
    const pattern = matrix("coordinate pattern symmetric", "2 2 2\n2 1\n2 2");
    expect(await listed(pattern)).toBe("1,2,1 2,1,1 2,2,1");
    expect(await listed(matrix("array integer general", "2 2\n1\n2\n0\n4"))).toBe(
      "1,1,1 2,1,2 2,2,4",
    );
    expect(await listed(matrix("array real symmetric", "2 2\n0\n2\n3"))).toBe("1,2,2 2,1,2 2,2,3");
  });

  test("a huge declared size allocates nothing", async () => {
    const text = matrix("coordinate pattern general", "999999999999 999999999999 1\n7 8");
    expect((await readCounts(file(text))).counts.shape).toEqual({
      rows: 1,
      columns: 1,
      nonZeros: 1,
    });
  });

  test.each([
    ["coordinate real general", "2 2 2\n1 1 1", "INVALID_DATA", /declares 2 entries and has 1/],
    ["coordinate real general", "2 2 1\n0 1 1", "INVALID_DATA", /Line 4.*start at 1/],
    ["coordinate real general", "2 x 1", "INVALID_DATA", /Line 3.*not the size/],
    ["coordinate complex general", "1 1 1\n1 1 1 1", "UNSUPPORTED", /complex/],
  ])("%s, %j is refused", (kind, body, code, message) =>
    expectRefusal(cellsIn(matrix(kind, body)), code, message),
  );
});

describe("Parquet", () => {
  const columnData = [
    { name: "user_id", data: [BigInt(LONG_ID), 5n], type: "INT64" },
    { name: "item_id", data: ["007", "a & b"], type: "STRING" },
    { name: "rating", data: [2.5, null], type: "DOUBLE" },
    { name: "timestamp", data: [new Date(1e12), new Date(2e12)], type: "TIMESTAMP" },
  ];
  const compressors = { GZIP: gzipSync, BROTLI: brotliCompressSync };

  test.each(["SNAPPY", "UNCOMPRESSED", "GZIP", "BROTLI"])(
    "%s, in two row groups",
    async (codec) => {
      const bytes = parquetWriteBuffer({ columnData, codec, compressors, rowGroupSize: 1 });
      expect(await cellsIn(bytes)).toEqual(CELLS.map((cell, at) => [...cell, (at + 1) * 1e12]));
    },
  );

  test("cut short, it is refused", async () => {
    const bytes = parquetWriteBuffer({ columnData }).slice(0, -9);
    await expectRefusal(cellsIn(bytes), "INVALID_DATA", /Parquet file is damaged/);
  });
});

describe("xlsx", () => {
  const day = { number: 43845, style: 1 };
  const sales = [
    ["Sales"],
    [],
    [null, "Customer", "SKU", "Qty", "Day"],
    [null, LONG_ID, { number: 7, style: 2 }, 2.5, day],
    [null, 5, "a & b", null, day],
  ];

  test("gives ids as the sheet shows them, and dates in either system", async () => {
    const on = (time) => CELLS.map((cell) => [...cell, time]);
    expect(await cellsIn(workbook({ sales }))).toEqual(on(Date.UTC(2020, 0, 15)));
    expect(await cellsIn(workbook({ sales }, { from1904: true }))).toEqual(
      on(Date.UTC(2024, 0, 16)),
    );
  });

  test("says which sheet it read, and takes another", async () => {
    const bytes = workbook({ First: [["a", "x"]], Sales: sales });
    expect(await reportOf(bytes)).toMatchObject({
      sheet: "First",
      notes: [expect.stringMatching(/Sales/)],
    });
    expect(await cellsIn(bytes, { sheet: "sales" })).toHaveLength(2);
    await expectRefusal(cellsIn(bytes, { sheet: "Nope" }), "INVALID_OPTION", /"First", "Sales"/);
  });

  test("a bad row has the sheet's own number", async () => {
    const bytes = workbook({
      sales: [...sales, [], [null, { number: "1.23456789012346E+18" }, "x"]],
    });
    await expectRefusal(cellsIn(bytes), "INVALID_DATA", /Row 7.*lost its last digits/);
  });

  test("a long sheet loses no row between runs", async () => {
    const rows = Array.from({ length: 8000 }, (_, row) => [row, row % 7, 1]);
    expect((await reportOf(workbook({ rows }))).rows).toBe(8000);
  });

  test("a sheet with no end, or another zip, is refused", async () => {
    const parts = workbookParts({ sales });
    parts["xl/worksheets/s0.xml"] = parts["xl/worksheets/s0.xml"].slice(0, -60);
    await expectRefusal(cellsIn(zip(parts)), "INVALID_DATA", /damaged or cut short/);
    await expectRefusal(cellsIn(zip({ "a.csv": "a,b" })), "UNSUPPORTED", /zip archive/);
  });
});

test.each([
  ["<!DOCTYPE html>\n<html>Not found, sorry</html>", /HTML/],
  [Buffer.from("d0cf11e0a1b11ae1", "hex"), /old \.xls/],
  [Buffer.from("28b52ffd0000", "hex"), /compressed/],
  ["SQLite format 3\0", /SQLite/],
  [Uint8Array.from({ length: 600 }, (_, at) => (at * 7) % 31), /not text/],
])("a file that is no table says what it is (%#)", (content, message) =>
  expectRefusal(cellsIn(content), "UNSUPPORTED", message),
);
