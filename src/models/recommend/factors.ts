// Factor matrices in their two forms: packed, as a model holds them, and padded for the kernels.

import { paddedWidth } from "../../engine/memory-plan.js";
import type { Work } from "../../pacing.js";
import { LARGEST_FACTOR, SMALLEST_FACTOR, totalFactors, type Chain } from "./state.js";

/** One chain's factors as read from a device. The true values are `scale` times the numbers. */
export interface PaddedFactors {
  numbers: Float32Array;
  factors: number;
  stride: number;
  scale: number;
}

/** Where a chain's columns are in a packed row and in a padded one. */
export interface Span {
  chain: Chain;
  first: number;
  paddedFirst: number;
}

const ROWS_PER_PAUSE = 256;

export function spansOf(chains: readonly Chain[]): {
  spans: Span[];
  width: number;
  stride: number;
} {
  let width = 0;
  let stride = 0;
  const spans = chains.map((chain) => {
    const span = { chain, first: width, paddedFirst: stride };
    width += chain.factors;
    stride += paddedWidth(chain.factors);
    return span;
  });
  return { spans, width, stride };
}

export function factorsOf(matrix: Float32Array, row: number, width: number): Float32Array {
  return matrix.subarray(row * width, (row + 1) * width);
}

/** Copies a packed row into a padded one that starts at `offset`. */
export function padRow(
  spans: readonly Span[],
  row: Float32Array,
  target: Float32Array,
  offset: number,
): void {
  for (const { chain, first, paddedFirst } of spans) {
    target.set(row.subarray(first, first + chain.factors), offset + paddedFirst);
  }
}

export function boundFactor(factor: number): number {
  return factor > SMALLEST_FACTOR ? Math.min(factor, LARGEST_FACTOR) : SMALLEST_FACTOR;
}

/** Visits each row, with a chance to pause now and then. */
export function* eachRow(rows: number, visit: (row: number) => void): Work<void> {
  for (let row = 0; row < rows; row++) {
    visit(row);
    if (row % ROWS_PER_PAUSE === 0) yield;
  }
}

/** Packs chains side by side. */
export function* joinFactors(parts: readonly PaddedFactors[]): Work<Float32Array> {
  const width = totalFactors(parts);
  const rows = parts[0].numbers.length / parts[0].stride;
  const joined = new Float32Array(rows * width);
  yield* eachRow(rows, (row) => {
    let target = row * width;
    for (const { numbers, factors, stride, scale } of parts) {
      for (let factor = 0; factor < factors; factor++) {
        joined[target++] = boundFactor(numbers[row * stride + factor] * scale);
      }
    }
  });
  return joined;
}

export function* columnTotals(matrix: Float32Array, width: number): Work<Float32Array> {
  const totals = new Float64Array(width);
  yield* eachRow(matrix.length / width, (row) => {
    for (let factor = 0; factor < width; factor++) totals[factor] += matrix[row * width + factor];
  });
  return Float32Array.from(totals, boundFactor);
}
