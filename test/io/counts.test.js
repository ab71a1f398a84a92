import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { readCounts } from "../../src/io/index.ts";
import { cellsIn, expectRefusal, file, reportOf } from "./support.js";

const CLEAN =
  "customer,product,quantity,date\nana,Café €,3,2020-01-15\n007,Tea,1.5,2020-02-03\n" +
  "ana,Tea,1200,2020-03-25\n";
const CELLS = [
  ["007", "Tea", 1.5, Date.UTC(2020, 1, 3)],
  ["ana", "Café €", 3, Date.UTC(2020, 0, 15)],
  ["ana", "Tea", 1200, Date.UTC(2020, 2, 25)],
];
const separated = (separator) => CLEAN.replaceAll(",", separator);
const dated = (write) => CLEAN.replace(/(\d{4})-(\d\d)-(\d\d)/g, (_, ...parts) => write(...parts));
const epoch = (scale) => dated((year, month, day) => Date.UTC(year, month - 1, day) * scale);
const MONTHS = { "01": "Jan", "02": "Feb", "03": "March" };

describe("a file as people save it gives the same counts", () => {
  test.each(
    Object.entries({
      clean: CLEAN,
      "byte-order mark": `\ufeff${CLEAN}`,
      "UTF-16": Buffer.from(`\ufeff${CLEAN}`, "utf16le"),
      "UTF-16, big end first": Buffer.from(`\ufeff${CLEAN}`, "utf16le").swap16(),
      "UTF-16 with no mark": Buffer.from(CLEAN, "utf16le"),
      "Windows-1252": Buffer.from(CLEAN.replace("€", "\x80"), "latin1"),
      "accents as separate characters": CLEAN.normalize("NFD"),
      gzip: gzipSync(CLEAN),
      "two gzip members": Buffer.concat([gzipSync(CLEAN.slice(0, 40)), gzipSync(CLEAN.slice(40))]),
      "Windows line ends": CLEAN.replaceAll("\n", "\r\n"),
      "old Mac line ends": CLEAN.replaceAll("\n", "\r"),
      "mixed line ends": CLEAN.replace("\n", "\r\n").replace("15\n", "15\r"),
      "no last line end": CLEAN.trimEnd(),
      tabs: separated("\t"),
      pipes: separated("|"),
      "double colons": separated("::"),
      spaces: separated("   ").replace("Café €", '"Café €"'),
      "decimal commas": separated(";").replace("1.5", "1,5").replace("1200", "1.200"),
      "thousands commas": CLEAN.replace("1200", '"1,200"'),
      "thousands spaces": separated(";").replace("1200", "1\u00a0200"),
      "every field quoted": CLEAN.replace(/[^,\n]+/g, '"$&"'),
      "spaces around quotes": CLEAN.replace(/[^,\n]+/g, ' "$&" '),
      "headers in other spellings": CLEAN.replace(/.*/, " Customer ID ,PRODUCT_ID, Qty ,OrderDate"),
      "columns in another order": CLEAN.replace(/^(.*),(.*),(.*),(.*)$/gm, "$4,$3,$2,$1"),
      "no header": CLEAN.replace(/.*\n/, ""),
      "an unknown header": CLEAN.replace(/.*/, "a,b,c,d"),
      "a row number in front": CLEAN.replace(/^(?=.)/gm, (_, at) => `${at || ""},`),
      "empty rows": CLEAN.replaceAll("\n", "\n\n,,,\n  \n"),
      "a title": `Sales, first quarter\n\n${CLEAN}`,
      "padded export details": `Sales,,,\nExported,2020-05-01,,\n,,,\n${CLEAN}`,
      "Excel's separator line": `sep=;\n${separated(";")}`,
      comments: `# made by hand\n${CLEAN}# the end\n`,
      "a row of totals": `${CLEAN}Total,,1204.5,\n`,
      "a repeated header": CLEAN.replace("\n007", "\ncustomer,product,quantity,date\n007"),
      "a separator at each line's end": CLEAN.replaceAll("\n", ",\n"),
      "day first": dated((year, month, day) => `${day}/${month}/${year}`),
      "month first": dated((year, month, day) => `${+month}/${+day}/${year.slice(2)} 12:00 AM`),
      "dates with points": dated((year, month, day) => `${day}.${month}.${year}`),
      "month names": dated((year, month, day) => `"${MONTHS[month]} ${+day}, ${year}"`),
      "compact dates": dated((year, month, day) => year + month + day),
      "a time zone": dated((year, month, day) => `${year}-${month}-${day}T05:30:00.000+05:30`),
      "epoch seconds": epoch(1e-3),
      "epoch milliseconds": epoch(1),
      "epoch microseconds": epoch(1e3),
      "spreadsheet days": dated(
        (year, month, day) => Date.UTC(year, month - 1, day) / 864e5 + 25569,
      ),
    }),
  )("%s", async (_, content) => {
    expect(await cellsIn(content)).toEqual(CELLS);
  });
});

describe("columns", () => {
  test.each([
    ["userId,movieId,rating,timestamp", ["userId", "movieId", "rating", "timestamp"]],
    ["InvoiceNo,StockCode,Quantity,CustomerID", ["CustomerID", "StockCode", "Quantity"]],
    ["product_name,product_id,user_name,user_id", ["user_id", "product_id"]],
    ["id,sku,plays,visitorid", ["visitorid", "sku", "plays"]],
    ["user,item,price,id", ["user", "item"]],
    ["User-ID,ISBN,Book-Rating,created_at", ["User-ID", "ISBN", "Book-Rating", "created_at"]],
  ])("are found in %s", async (header, expected) => {
    const { used } = await reportOf(`${header}\n1,2,3,4\n1,5,6,7\n`);
    expect(Object.values(used)).toEqual(expected);
  });

  test("the caller's choice wins, by name or by position", async () => {
    const options = { user: "Product", item: 1, value: false, time: false };
    expect((await cellsIn(CLEAN, options))[0]).toEqual(["Café €", "ana", 1]);
  });

  test("a third column of times is not taken for values", async () => {
    expect(await cellsIn("1 2 881250949\n")).toEqual([["1", "2", 1, 881250949000]]);
  });

  test("data that happens to use header words is not a header", async () => {
    expect(await cellsIn("1,time,2\n1,user,3\n2,count,1\n")).toHaveLength(3);
    expect(await cellsIn("ana,Time\nbob,Up\n")).toHaveLength(2);
    expect(await cellsIn("ana,Heat\nuser,book\nbob,Up\n")).toHaveLength(3);
  });

  test("a misspelt or doubled name is refused", async () => {
    await expectRefusal(cellsIn(CLEAN, { item: "prodct" }), "INVALID_OPTION", /mean "product"/);
    await expectRefusal(cellsIn(CLEAN, { user: 1, item: 1 }), "INVALID_OPTION", /twice/);
    await expectRefusal(cellsIn("user,item,item\na,b,c"), "INVALID_DATA", /Two columns.*--item 2/);
    await expectRefusal(cellsIn("user,rating\na,1"), "INVALID_DATA", /for the item.*--item/);
    await expectRefusal(cellsIn(CLEAN, { seperator: ";" }), "UNKNOWN_OPTION", /"separator"/);
  });

  test("a wide table has an item in each column, and keeps empty rows in their place", async () => {
    const { counts, report } = await readCounts(
      file("user,Heat,Up,7\nana,2,,0\ncy,0,0,0\nbob,0,1,3"),
    );
    expect(report.layout).toBe("wide");
    expect(counts.rowIds).toEqual(["ana", "cy", "bob"]);
    expect([...counts].join(" ")).toBe("ana,Heat,2 bob,Up,1 bob,7,3");
    const years = await cellsIn("region,2019,2020\nnorth,1,2\n", { layout: "wide" });
    expect(years.join(" ")).toBe("north,2019,1 north,2020,2");
  });
});

describe("ids", () => {
  test("are never retyped", async () => {
    const ids = ["007", "7", "1234567890123456789", "1234567890123456788", "1e3", "__proto__"];
    const { counts } = await readCounts(
      file(`user,item\n${ids.map((id) => `${id},x\n`).join("")}`),
    );
    expect(counts.rowIds).toEqual(ids);
  });

  test("that a spreadsheet has rounded are refused", async () => {
    await expectRefusal(
      cellsIn("user,item\n1.23457E+18,x"),
      "INVALID_DATA",
      /Line 2.*lost its last/,
    );
  });

  test("that look alike are kept apart, with a note", async () => {
    const { notes } = await reportOf("user,item\nana,x\nANA,x\n");
    expect(notes.join()).toMatch(/"ana" and "ANA"/);
  });
});

describe("what is truly ambiguous names its option", () => {
  const dates = "user,item,date\na,x,03/04/2020\n";

  test("the order of a date", async () => {
    await expectRefusal(cellsIn(dates), "INVALID_DATA", /Line 2.*03\/04\/2020.*--date-order dmy/);
    expect((await cellsIn(dates, { dateOrder: "dmy" }))[0][3]).toBe(Date.UTC(2020, 3, 3));
    expect((await cellsIn(dates, { dateOrder: "mdy" }))[0][3]).toBe(Date.UTC(2020, 2, 4));
  });

  test("a date far down the file settles the ones before it", async () => {
    const cells = await cellsIn(`${dates}${"b,x,03/04/2020\n".repeat(20_000)}c,x,04/25/2020\n`);
    expect(cells[0][3]).toBe(Date.UTC(2020, 2, 4));
  });

  test("dates in both orders", async () => {
    const mixed = `${dates}b,x,25/04/2020\nc,x,04/25/2020\n`;
    await expectRefusal(cellsIn(mixed), "INVALID_DATA", /Line 4.*this file's order, dmy/);
  });

  test("the decimal mark", async () => {
    const text = "user;item;value\na;x;1.234\n";
    await expectRefusal(cellsIn(text), "INVALID_DATA", /1\.234 or 1234.*--decimal/);
    expect((await cellsIn(text, { decimal: "," }))[0][2]).toBe(1234);
    expect((await cellsIn(`${text}b;x;0.5\n`))[0][2]).toBe(1.234);
  });

  test("a code page of another script", async () => {
    const bytes = Buffer.from("user,item\na,\xcc\xee\xf1\xea\xe2\xe0\n", "latin1");
    await expectRefusal(cellsIn(bytes), "INVALID_DATA", /Line 2.*--encoding/);
    expect(await cellsIn(bytes, { encoding: "windows-1251" })).toEqual([["a", "Москва", 1]]);
  });

  test("a stray byte far into UTF-8", async () => {
    const start = Buffer.from(`user,item\n${"é,x\n".repeat(50_000)}`);
    const bytes = Buffer.concat([start, Buffer.from("caf\xe9,y\n", "latin1")]);
    await expectRefusal(cellsIn(bytes), "INVALID_DATA", /Line 50002 .*utf-8/);
  });
});

describe("a bad row", () => {
  const START = 'user,item,value,time\n"two\nlines",x,1,5\n\n';

  test.each([
    ["b,x,many,5", /Line 5: the value "many" in "value" is not a number/],
    ["b,x,NaN,5", /Line 5: the value "NaN"/],
    ["b,x,0x10,5", /Line 5: the value "0x10"/],
    ["b,x,1e99,5", /Line 5.*limit of 1e15/],
    ["b,,1,5", /Line 5: the item is empty/],
    ["b,x,1,2021-02-30", /Line 5: the time "2021-02-30"/],
    ["b,x,1", /Line 5: "b,x,1" has 3 fields/],
    ["b,Heat, The,1,5", /Line 5.*has 5 fields/],
  ])("%s is reported with its line, or skipped on request", async (row, message) => {
    const text = `${START}${row}\nc,x,1,5\n`;
    await expectRefusal(cellsIn(text), "INVALID_DATA", message);
    const { rows, skipped } = await reportOf(text, { skipBadRows: true });
    expect(rows).toBe(2);
    expect(skipped.at(-1)).toMatchObject({ rows: 1, firstLine: 5 });
  });

  test("refunds have an option of their own", async () => {
    const text = `${START}b,x,-2,5\n`;
    await expectRefusal(
      cellsIn(text, { skipBadRows: true }),
      "INVALID_DATA",
      /"-2".*--skip-negative/,
    );
    const { skipped } = await reportOf(text, { skipNegative: true });
    expect(skipped).toContainEqual({ reason: "a negative value", rows: 1, firstLine: 5 });
  });

  test("a stray quote never swallows rows", async () => {
    const open = 'user,item\na,"Heroes\nb,Up\n';
    await expectRefusal(cellsIn(open), "INVALID_DATA", /Line 2 opens a quote.*--no-quotes/);
    await expectRefusal(cellsIn(`${open}c,12"\n`), "INVALID_DATA", /Line 2.*several rows/);
    expect(await cellsIn(`${open}c,12"\n`, { quotes: false })).toHaveLength(3);
  });

  test("its value cannot command the terminal", async () => {
    await expectRefusal(cellsIn(`${START}b,x,\x1b[2J\x9b,5`), "INVALID_DATA", /\\u001b\[2J\\u009b/);
  });
});

test("the report accounts for every row", async () => {
  const report = await reportOf("Title\nuser;item;plays;note\na;x;1;\n\na;x;2;\nb;x;;\nb;y;0;\n");
  expect(report).toMatchObject({
    format: "csv",
    separator: ";",
    header: true,
    rows: 4,
    repeats: 1,
  });
  expect(report.columns).toEqual(["user", "item", "plays", "note"]);
  expect(report.skipped).toContainEqual({ reason: "above the table", rows: 1, firstLine: 1 });
  expect(report.skipped).toContainEqual({ reason: "empty", rows: 1, firstLine: 4 });
  expect(report.notes.join()).toMatch(/counted as 1: 1.*value 0.*: 1/);
});

test.each(["", "\n\n", "user,item\n", "user,item,value\na,x,0\n", "[]"])("%j is empty", (text) =>
  expectRefusal(cellsIn(text), "EMPTY_DATA", /no rows|is 0/),
);
