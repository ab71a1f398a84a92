// The safetensors container: the header's length as a little-endian uint64, the header as JSON,
// then the tensors' bytes, end to end.

import { CountfoldError, show } from "../errors.js";
import { isObject } from "../options.js";

const DTYPES = {
  F64: Float64Array,
  F32: Float32Array,
  I32: Int32Array,
  U16: Uint16Array,
  U8: Uint8Array,
};

export type Dtype = keyof typeof DTYPES;
export type ArrayOf<Name extends Dtype> = {
  F64: Float64Array;
  F32: Float32Array;
  I32: Int32Array;
  U16: Uint16Array;
  U8: Uint8Array;
}[Name];

export interface Tensor {
  dtype: Dtype;
  shape: number[];
  bytes: Uint8Array;
}

export interface Container {
  metadata: Record<string, string>;
  tensors: Map<string, Tensor>;
}

/** A real header is a few kilobytes: ids and traces are stored as tensors. */
export const LONGEST_HEADER = 2 ** 20;

export function damaged(cause: string): CountfoldError {
  return new CountfoldError(
    "INVALID_MODEL_FILE",
    `This is not a countfold model file, or it is damaged: ${cause}.`,
  );
}

export function tensorOf(array: ArrayOf<Dtype>, shape: number[] = [array.length]): Tensor {
  const dtype = (Object.keys(DTYPES) as Dtype[]).find((name) => array instanceof DTYPES[name]);
  const bytes = new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
  return { dtype: dtype as Dtype, shape, bytes };
}

/** A copy of a tensor's numbers, so that it is aligned and outlives the caller's buffer. */
export function numbersOf<Name extends Dtype>(tensor: Tensor, dtype: Name): ArrayOf<Name> {
  return new DTYPES[dtype](new Uint8Array(tensor.bytes).buffer) as ArrayOf<Name>;
}

export function parseJson(bytes: Uint8Array | string, name: string): unknown {
  try {
    const decoder = new TextDecoder("utf-8", { fatal: true });
    return JSON.parse(typeof bytes === "string" ? bytes : decoder.decode(new Uint8Array(bytes)));
  } catch {
    throw damaged(`${name} is not valid JSON`);
  }
}

export function encodeContainer({ metadata, tensors }: Container): Uint8Array<ArrayBuffer> {
  // With the widest types first, every tensor starts on a multiple of its element size.
  const width = (tensor: Tensor): number => DTYPES[tensor.dtype].BYTES_PER_ELEMENT;
  const ordered = [...tensors].sort(([, a], [, b]) => width(b) - width(a));
  const header: Record<string, unknown> = { __metadata__: metadata };
  let size = 0;
  for (const [name, { dtype, shape, bytes }] of ordered) {
    header[name] = { dtype, shape, data_offsets: [size, size + bytes.length] };
    size += bytes.length;
  }
  const text = new TextEncoder().encode(JSON.stringify(header));
  let position = 8 + Math.ceil(text.length / 8) * 8;
  const file = new Uint8Array(position + size);
  new DataView(file.buffer).setBigUint64(0, BigInt(position - 8), true);
  file.fill(" ".charCodeAt(0), 8, position).set(text, 8);
  for (const [, { bytes }] of ordered) {
    file.set(bytes, position);
    position += bytes.length;
  }
  return file;
}

function isSizes(value: unknown): value is number[] {
  return Array.isArray(value) && value.every((size) => Number.isSafeInteger(size) && size >= 0);
}

function decodeTensor(name: string, entry: unknown, body: Uint8Array): Tensor {
  const { dtype, shape, data_offsets: range } = isObject(entry) ? entry : ({} as Record<string, 0>);
  const known = typeof dtype === "string" && Object.hasOwn(DTYPES, dtype);
  if (!known || !isSizes(shape) || !isSizes(range) || range.length !== 2) {
    throw damaged(`the entry for ${show(name)} is malformed`);
  }
  const size = shape.reduce((a, b) => a * b, DTYPES[dtype as Dtype].BYTES_PER_ELEMENT as number);
  if (range[1] - range[0] !== size) throw damaged(`the size of ${show(name)} belies its shape`);
  if (range[1] > body.length) throw damaged(`it is cut short in ${show(name)}`);
  return { dtype: dtype as Dtype, shape, bytes: body.subarray(range[0], range[1]) };
}

/** Every size is checked against the file's own, so a header cannot ask for a large allocation. */
export function decodeContainer(file: Uint8Array): Container {
  if (file.length < 10) throw damaged(`it has only ${file.length} bytes`);
  const length = Number(new DataView(file.buffer, file.byteOffset).getBigUint64(0, true));
  if (file[8] !== "{".charCodeAt(0)) throw damaged("it does not start with a safetensors header");
  if (length > LONGEST_HEADER) throw damaged("its header is longer than the limit of 1 MiB");
  if (8 + length > file.length) throw damaged("it is cut short in its header");
  const header = parseJson(file.subarray(8, 8 + length), "its header") as Record<string, unknown>;
  const { __metadata__: metadata = {}, ...entries } = header;
  if (!isObject(metadata) || Object.values(metadata).some((value) => typeof value !== "string")) {
    throw damaged("its metadata is not a table of strings");
  }
  const body = file.subarray(8 + length);
  const tensors = new Map(
    Object.entries(entries).map(([name, entry]) => [name, decodeTensor(name, entry, body)]),
  );
  return { metadata: metadata as Record<string, string>, tensors };
}
