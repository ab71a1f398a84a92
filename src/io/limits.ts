// docs/files.md states these. They are far above real use, and bound what a hostile file can cost.

import { CountfoldError } from "../errors.js";

const MEBIBYTE = 2 ** 20;

/** In characters: a line, a quoted field, a JSON record or one text of a folder. */
export const LONGEST_RECORD = 16 * MEBIBYTE;
export const MOST_COLUMNS = 1_000_000;
export const DEEPEST_NESTING = 32;
/** Parquet and xlsx have their index at the end, so they are held whole. */
export const LARGEST_HELD_FILE = 1024 * MEBIBYTE;
/** One part of a workbook, or one Parquet row group, once unpacked. */
export const LARGEST_PART = 500 * MEBIBYTE;

export function checkUnpackedSize(unpacked: number, packed: number): void {
  if (unpacked <= 64 * MEBIBYTE + 200 * packed) return;
  throw tooLarge(
    "The file unpacks to more than 200 times its size, which is the limit. If you trust it, " +
      "unpack it first, or save it as CSV.",
  );
}

export function tooLarge(message: string): CountfoldError {
  return new CountfoldError("TOO_LARGE", message);
}

export function recordTooLong(line: number, advice: string = ""): CountfoldError {
  return tooLarge(`Line ${line} starts a record longer than the limit of 16 MiB.${advice}`);
}

/** A few bytes can stand for a row of mostly empty cells. This bounds those made for one batch. */
export function checkSpread(emptyCells: number, line: number): void {
  if (emptyCells <= 10_000_000) return;
  throw tooLarge(
    `The rows near line ${line} spread over more than 10 million empty cells, which is the limit. ` +
      "Save the data with one event a row.",
  );
}
