// Parquet, a row group at a time.

import { parquetMetadata, parquetRead, parquetSchema } from "hyparquet";
import type { Compressors, FileMetaData } from "hyparquet";
import { LARGEST_PART, tooLarge } from "../limits.js";
import { unreadable } from "../report.js";
import type { Stream } from "../streams.js";
import { ROWS_PER_BATCH, rowOf, type Row, type Rows } from "./rows.js";

/** A row group's values are all unpacked together. */
const MOST_GROUP_VALUES = 50_000_000;

/** The parser has Snappy built in. Other codecs are loaded only for files that use them. */
async function compressorsFor({ row_groups: groups }: FileMetaData): Promise<Compressors> {
  const codecs = groups.flatMap(({ columns }) => columns.map((column) => column.meta_data?.codec));
  if (codecs.every((codec) => codec === "SNAPPY" || codec === "UNCOMPRESSED")) return {};
  return (await import("hyparquet-compressors")).compressors;
}

async function* rowsOf(file: ArrayBuffer, metadata: FileMetaData): Stream<Row[]> {
  let rowStart = 0;
  try {
    const compressors = await compressorsFor(metadata);
    for (const { num_rows: count, total_byte_size: size, columns } of metadata.row_groups) {
      if (size > LARGEST_PART || Number(count) * columns.length > MOST_GROUP_VALUES) {
        throw tooLarge(
          "A Parquet row group may hold up to 50 million values and 500 MiB. Write the file " +
            "with smaller row groups.",
        );
      }
      let records: unknown[][] = [];
      const rowEnd = rowStart + Number(count);
      const onComplete = (all: unknown[][]): void => void (records = all);
      await parquetRead({ file, metadata, compressors, rowStart, rowEnd, onComplete });
      for (let first = 0; first < records.length; first += ROWS_PER_BATCH) {
        const line = rowStart + first + 1;
        yield records
          .slice(first, first + ROWS_PER_BATCH)
          .map((record, index) => rowOf(record, line + index));
      }
      rowStart = rowEnd;
    }
  } catch (error) {
    throw unreadable("Parquet file", error);
  }
}

export function readParquet({ buffer }: Uint8Array<ArrayBuffer>): Rows {
  try {
    const metadata = parquetMetadata(buffer);
    const columns = parquetSchema(metadata).children.map(({ element }) => String(element.name));
    return { columns, batches: rowsOf(buffer, metadata) };
  } catch (error) {
    throw unreadable("Parquet file", error);
  }
}
