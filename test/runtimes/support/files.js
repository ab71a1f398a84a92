// One small table in each format whose reader is loaded on demand.

import { gzipSync } from "node:zlib";
import { strToU8, zipSync } from "fflate";
import { parquetWriteBuffer } from "hyparquet-writer";

const HEADER = ["user", "item", "count"];
const ROWS = [
  ["1", "1", 3],
  ["1", "2", 5],
  ["2", "2", 4],
];

function workbook() {
  const cell = (value) => `<c t="inlineStr"><is><t>${value}</t></is></c>`;
  const rows = [HEADER, ...ROWS].map((row) => `<row>${row.map(cell).join("")}</row>`);
  return zipSync({
    "xl/workbook.xml": strToU8('<workbook><sheet name="Events" r:id="first"/></workbook>'),
    "xl/_rels/workbook.xml.rels": strToU8(
      '<Relationships><Relationship Id="first" Type="/worksheet" Target="sheet.xml"/></Relationships>',
    ),
    "xl/sheet.xml": strToU8(`<worksheet><sheetData>${rows.join("")}</sheetData></worksheet>`),
  });
}

function parquet() {
  const columnData = HEADER.map((name, index) => ({ name, data: ROWS.map((row) => row[index]) }));
  return parquetWriteBuffer({ columnData, codec: "GZIP", compressors: { GZIP: gzipSync } });
}

/** The source of the app's files.js, which holds each file in base64. */
export function filesModule() {
  const lines = (rows, separator) => rows.map((row) => `${row.join(separator)}\n`).join("");
  const records = ROWS.map(([user, item, count]) => ({ user, item, count }));
  const files = {
    csv: gzipSync(lines([HEADER, ...ROWS], ",")),
    json: JSON.stringify(records),
    mtx: `%%MatrixMarket matrix coordinate integer general\n2 2 3\n${lines(ROWS, " ")}`,
    parquet: parquet(),
    xlsx: workbook(),
  };
  const encoded = Object.values(files).map((content) => Buffer.from(content).toString("base64"));
  return `export const FILES = ${JSON.stringify(encoded)};\n`;
}
