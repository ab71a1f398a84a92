// Parquet, a row group at a time.

import { parquetMetadata, parquetRead, parquetSchema } from "hyparquet";
import type { Compressors, FileMetaData } from "hyparquet";

import { unreadable } from "../report.js";
import type { Stream } from "../streams.js";
import { checkGroup } from "./parquet-pages.js";
import { ROWS_PER_BATCH, rowOf, type Row, type Rows } from "./rows.js";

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
    for (const group of metadata.row_groups) {
      const count = group.num_rows;
      if (count === 0n) continue;
      checkGroup(group, { file, metadata, compressors });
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
