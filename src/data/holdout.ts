import type { Work } from "../pacing.js";
import { filterSparse, type Pattern, type Sparse } from "./sparse.js";

function mix(bits: number): number {
  const first = Math.imul(bits ^ (bits >>> 16), 0x7feb352d);
  const second = Math.imul(first ^ (first >>> 15), 0x846ca68b);
  return second ^ (second >>> 16);
}

/** A number in [0, 1) that looks random and is fixed by its arguments. */
export function hashToUnit(seed: number, first: number, second: number): number {
  const key = mix(mix(seed | 0) ^ Math.floor(seed / 2 ** 32)) + 0x9e3779b9;
  return (mix(mix(key ^ first) + second) >>> 0) / 2 ** 32;
}

/** A test that picks about `share` of the cells. */
export function pickAtRandom(
  { columns }: Pattern,
  share: number,
  seed: number,
): (cell: number, row: number) => boolean {
  return (cell, row) => hashToUnit(seed, row, columns[cell]) < share;
}

/** Splits a matrix at random into two of the same shape. */
export function* holdOut<Values extends Float32Array | Float64Array>(
  matrix: Sparse<Values>,
  share: number,
  seed: number,
): Work<{ kept: Sparse<Values>; held: Sparse<Values> }> {
  // The offset keeps this apart from a test split that a user made with the same seed.
  const picked = pickAtRandom(matrix, share, seed + 0x5bd1e995);
  return {
    kept: yield* filterSparse(matrix, (cell, row) => !picked(cell, row)),
    held: yield* filterSparse(matrix, picked),
  };
}
