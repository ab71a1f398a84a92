// The Parquet parser allocates whatever a page asks for, so one altered byte can cost it minutes and
// gigabytes. Each page's sizes and run lengths are checked here before it sees them.

import type { Compressors, FileMetaData, RowGroup } from "hyparquet";
import { decompressPage } from "hyparquet/src/datapage.js";
import {
  getMaxDefinitionLevel,
  getMaxRepetitionLevel,
  getSchemaPath,
} from "hyparquet/src/schema.js";
import { deserializeTCompactProtocol, readVarInt } from "hyparquet/src/thrift.js";
import { LARGEST_PART, tooLarge } from "../limits.js";

/** A row group's values are all unpacked together. */
const MOST_GROUP_VALUES = 50_000_000;
/** Writers pad a page's last run. */
const RUN_PADDING = 1024;
// These numbers, and those of the headers' fields, are from the format's Thrift definition.
const [DATA_PAGE, DICTIONARY_PAGE] = [0, 2];
const [PLAIN_DICTIONARY, RUN_LENGTH, RLE_DICTIONARY] = [2, 3, 8];

type Fields = ReturnType<typeof deserializeTCompactProtocol>;

interface Column {
  /** The highest repetition level and definition level. */
  levels: number[];
  unpack(bytes: Uint8Array, size: number): Uint8Array;
}

function requireWithin(value: unknown, most: number): number {
  if (typeof value === "number" && value >= 0 && value <= most) return value;
  throw new Error("a page has an impossible size");
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Walks runs of numbers that are `bits` wide, and returns how many numbers they hold. */
function checkRuns(bytes: Uint8Array, bits: number, count: number): number {
  const reader = { view: viewOf(bytes), offset: 0 };
  let seen = 0;
  requireWithin(bits, 32);
  while (seen < count && reader.offset < bytes.length) {
    const header = readVarInt(reader) >>> 0;
    const [length, isPacked] = [header >>> 1, header % 2 === 1];
    seen += requireWithin(isPacked ? 8 * length : length, count + RUN_PADDING);
    reader.offset += isPacked ? length * bits : Math.ceil(bits / 8);
    if (isPacked) requireWithin(length - 1, Infinity);
  }
  return seen;
}

/** Returns the number of values in the page. */
function checkDataPage(header: Fields, packed: Uint8Array, column: Column): number {
  const isFirstVersion = header.field_1 === DATA_PAGE;
  const page: Fields = isFirstVersion ? header.field_5 : header.field_8;
  const count = requireWithin(page?.field_1, MOST_GROUP_VALUES);
  if (!isFirstVersion) requireWithin(page.field_2, count);
  let rest = isFirstVersion ? column.unpack(packed, header.field_2) : packed;
  column.levels.forEach((highest, kind) => {
    if (isFirstVersion && highest === 0) return;
    const start = isFirstVersion ? 4 : 0;
    const stated = isFirstVersion
      ? viewOf(rest).getUint32(0, true)
      : [page.field_6, page.field_5][kind];
    const end = start + requireWithin(stated, rest.length - start);
    if (highest > 0) {
      requireWithin(count, checkRuns(rest.subarray(start, end), 32 - Math.clz32(highest), count));
    }
    rest = rest.subarray(end);
  });
  const size = header.field_2 - (packed.length - rest.length);
  if (!isFirstVersion && page.field_7 !== false && size > 0) rest = column.unpack(rest, size);
  const encoding = isFirstVersion ? page.field_2 : page.field_4;
  if (encoding === RUN_LENGTH) checkRuns(rest.subarray(4), 1, count);
  if ((encoding === PLAIN_DICTIONARY || encoding === RLE_DICTIONARY) && rest.length > 0) {
    checkRuns(rest.subarray(1), rest[0], count);
  }
  return count;
}

export function checkGroup(
  { num_rows: rows, columns }: RowGroup,
  context: { file: ArrayBuffer; metadata: FileMetaData; compressors: Compressors },
): void {
  let [values, size] = [0, 0];
  if (columns.length === 0) throw new Error("a row group has no columns");
  for (const { meta_data: chunk } of columns) {
    if (!chunk) throw new Error("a column has no description");
    const path = getSchemaPath(context.metadata.schema, chunk.path_in_schema);
    const column: Column = {
      levels: [getMaxRepetitionLevel(path), getMaxDefinitionLevel(path)],
      unpack: (bytes, length) => decompressPage(bytes, length, chunk.codec, context.compressors),
    };
    const start = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
    const bytes = new Uint8Array(context.file, start, Number(chunk.total_compressed_size));
    let found = 0;
    values += Number(chunk.num_values);
    for (const reader = { view: viewOf(bytes), offset: 0 }; reader.offset < bytes.length - 1;) {
      const header = deserializeTCompactProtocol(reader);
      size += requireWithin(header.field_2, Infinity);
      if (size > LARGEST_PART || values > MOST_GROUP_VALUES) {
        throw tooLarge(
          "A Parquet row group may hold up to 50 million values and 500 MiB. Write the file with " +
            "smaller row groups.",
        );
      }
      const length = requireWithin(header.field_3, bytes.length - reader.offset);
      const packed = bytes.subarray(reader.offset, (reader.offset += length));
      if (header.field_1 === DICTIONARY_PAGE)
        requireWithin(header.field_7?.field_1, header.field_2);
      else found += checkDataPage(header, packed, column);
    }
    if (found !== Number(chunk.num_values) || rows > found) throw new Error("values are missing");
  }
}
