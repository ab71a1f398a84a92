import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { afterAll, describe, expect, test } from "vitest";
import { readCounts, readTable } from "../../src/io/index.ts";
import { cellsIn, expectRefusal, file, inPieces, zip } from "./support.js";

const TEXT = "user,item\r\nana,Café\r\n";
const bytes = new TextEncoder().encode(TEXT);
const folder = mkdtempSync(join(tmpdir(), "countfold-"));
const path = join(folder, "events.csv");
writeFileSync(path, TEXT);
afterAll(() => rmSync(folder, { recursive: true }));

/** A source with no end, which records that it was let go. */
function endless(start, piece) {
  const state = { closed: false };
  async function* pieces() {
    try {
      yield start;
      for (;;) yield piece;
    } finally {
      state.closed = true;
    }
  }
  return Object.assign(state, { source: pieces() });
}

test.each(
  Object.entries({
    path: () => path,
    "file URL": () => pathToFileURL(path),
    File: () => new File([TEXT], "events"),
    Response: () => new Response(TEXT),
    ArrayBuffer: () => bytes.slice().buffer,
    "part of a buffer": () => Uint8Array.of(0, ...bytes, 0).subarray(1, -1),
    "web stream": () => file(TEXT).stream(),
    "Node stream of text": () => Readable.from([TEXT]),
    "single bytes": () => inPieces(bytes, 1),
  }),
)("reads a %s", async (_, source) => {
  expect([...(await readCounts(source())).counts]).toEqual([["ana", "Café", 1]]);
});

test("a source that fails says why", async () => {
  await expectRefusal(readCounts(`${path}.gone`), "IO_FAILED", /events\.csv\.gone.*no such file/);
  await expectRefusal(readCounts(folder), "IO_FAILED", /is a folder/);
  await expectRefusal(readCounts(new Response("a,b", { status: 404 })), "IO_FAILED", /404/);
  await expectRefusal(readCounts(TEXT), "INVALID_OPTION", /new Blob/);
  await expectRefusal(readCounts(Promise.resolve(path)), "INVALID_OPTION", /await/);
  async function* broken() {
    yield gzipSync(TEXT.repeat(9), { level: 0 }).subarray(0, 40);
    throw new Error("the line went dead");
  }
  await expectRefusal(readCounts(broken()), "IO_FAILED", /the line went dead/);
});

test("gzip that is cut short or altered is refused", async () => {
  const packed = gzipSync(TEXT, { level: 0 });
  await expectRefusal(cellsIn(packed.subarray(0, -6)), "INVALID_DATA", /gzip file is damaged/);
  packed[27] ^= 1;
  await expectRefusal(cellsIn(packed), "INVALID_DATA", /gzip file is damaged/);
});

test("a signal stops a source that is silent, and one that never ends", async () => {
  const silent = new ReadableStream({ pull: () => new Promise(() => {}) });
  for (const source of [silent, endless(TEXT, "a,b\n".repeat(999)).source]) {
    await expectRefusal(readCounts(source, { signal: AbortSignal.timeout(30) }), "ABORTED", /Stop/);
  }
});

test("the source is let go after a preview, and after a bad row", async () => {
  const preview = endless(TEXT, "a,b\n".repeat(999));
  expect((await readTable(preview.source, { limit: 2 })).rows.join()).toBe("ana,Café,a,b");
  const bad = endless(`${TEXT}a,\n`, "a,b\n".repeat(999));
  await expectRefusal(readCounts(bad.source), "INVALID_DATA", /Line 3/);
  expect([preview.closed, bad.closed]).toEqual([true, true]);
});

describe("past a limit comes a refusal, even from a source with no end", () => {
  test.each([
    ["a line", TEXT, "x".repeat(2 ** 16), /Line 3 .*16 MiB/],
    ["a quoted field", `${TEXT}a,"`, `${"x".repeat(2 ** 16)}\n`, /Line 3 .*16 MiB.*quote/],
    ["a JSON record", '[{"user": "', "x".repeat(2 ** 16), /16 MiB/],
    ["nesting", "[", "[".repeat(2 ** 16), /32 levels/],
    ["an id", `${TEXT}a,${"x".repeat(4097)}\n`, "a,b\n".repeat(999), /Line 3.*4096 characters/],
    ["columns", `${",".repeat(1e6)}\n`, "a,b\n".repeat(999), /1000000 columns/],
  ])("%s", (_, start, piece, message) =>
    expectRefusal(readCounts(endless(start, piece).source), "TOO_LARGE", message),
  );

  test("what gzip unpacks to", () => {
    const member = gzipSync(`a,b,${" ".repeat(2 ** 20)}\n`);
    return expectRefusal(readCounts(endless(member, member).source), "TOO_LARGE", /200 times/);
  });

  test("what a workbook unpacks to, as its index states it", () => {
    const noise = Array.from({ length: 60_000 }, (_, at) => (at * at * 7919) % 99991).join("");
    const archive = Buffer.from(zip({ "xl/workbook.xml": noise }, 1));
    archive.writeUInt32LE(1000 * archive.length, archive.lastIndexOf("PK\x01\x02") + 24);
    return expectRefusal(cellsIn(archive), "TOO_LARGE", /200 times/);
  });
});
