import { strToU8, zipSync } from "fflate";
import { expect } from "vitest";
import { CountfoldError, readCounts } from "../../src/io/index.ts";

export const file = (content) => new Blob([content]);

/** The cells of a file as [user, item, value, time?], sorted. */
export async function cellsIn(content, options) {
  const { counts } = await readCounts(file(content), options);
  return [...counts].sort();
}

export async function reportOf(content, options) {
  return (await readCounts(file(content), options)).report;
}

export async function expectRefusal(promise, code, message) {
  const error = await promise.then(
    () => "no error",
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(CountfoldError);
  expect(error.message).toMatch(message);
  expect(error.code).toBe(code);
}

export async function* inPieces(bytes, size) {
  for (let start = 0; start < bytes.length; start += size) yield bytes.slice(start, start + size);
}

const escapeXml = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

/**
 * The parts of a workbook. A cell is text, a number, or { number, style }, where style 1 is a date
 * and style 2 is the format 000.
 */
export function workbookParts(sheets, { from1904 = false } = {}) {
  const strings = [];
  const cellXml = (cell, reference) => {
    if (cell === null) return "";
    if (typeof cell === "string") {
      return `<c r="${reference}" t="s"><v>${strings.push(cell) - 1}</v></c>`;
    }
    return `<c r="${reference}" s="${cell.style ?? 0}"><f>A1</f><v>${cell.number ?? cell}</v></c>`;
  };
  const rowXml = (cells, row) => {
    const own = cells.map((cell, column) => cellXml(cell, `${"ABCDEFGH"[column]}${row + 1}`));
    return cells.length === 0 ? "" : `<row r="${row + 1}">${own.join("")}</row>`;
  };
  const parts = {};
  const [listed, links] = [[], []];
  Object.entries(sheets).forEach(([name, rows], at) => {
    const data = rows.map(rowXml).join("");
    parts[`xl/worksheets/s${at}.xml`] = `<worksheet><sheetData>${data}</sheetData></worksheet>`;
    listed.push(`<sheet name="${name}" r:id="r${at}"/>`);
    links.push(`<Relationship Id="r${at}" Type="x/worksheet" Target="worksheets/s${at}.xml"/>`);
  });
  links.push('<Relationship Id="a" Type="x/sharedStrings" Target="/xl/strings.xml"/>');
  links.push('<Relationship Id="b" Type="x/styles" Target="styles.xml"/>');
  const shared = strings.map((text) => `<si><t>${escapeXml(text)}</t><rPh><t>guide</t></rPh></si>`);
  return {
    ...parts,
    "xl/workbook.xml": `<workbook><workbookPr date1904="${Number(from1904)}"/><sheets>${listed.join("")}</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${links.join("")}</Relationships>`,
    "xl/strings.xml": `<sst>${shared.join("")}</sst>`,
    "xl/styles.xml":
      '<styleSheet><numFmts><numFmt numFmtId="164" formatCode="000"/></numFmts><cellXfs>' +
      '<xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>',
  };
}

export function zip(parts, level = 6) {
  const entries = Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)]);
  return zipSync(Object.fromEntries(entries), { level, mtime: "2020-01-01" });
}

export const workbook = (sheets, options) => zip(workbookParts(sheets, options));
