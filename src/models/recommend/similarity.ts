import type { FactorTable } from "./factor-table.js";
import { factorsOf } from "./factors.js";
import type { Scorer } from "./scorer.js";

/** A row with this many interactions is believed half as much as a very busy one. */
const HALF_BELIEF = 2;

/** One side of a model. */
export interface SimilaritySide {
  table: FactorTable;
  factors: Float32Array;
  /** The other side's totals. Times these, a row's factors are its expected counts by factor. */
  otherTotals: Float32Array;
  interactions(row: number): number;
}

/**
 * The cosine between rows' expected counts by factor, from 0 to 1. It is discounted for a row with
 * few interactions, which would otherwise match anything that shares its one factor.
 */
export class Similarity {
  readonly #side: SimilaritySide;
  readonly #scales: Float32Array;
  readonly #norms: Float32Array;

  constructor(side: SimilaritySide, { weights }: Scorer) {
    const scales = side.otherTotals.map((total, factor) => total * weights[factor]);
    const largest = scales.reduce((a, b) => Math.max(a, b), 1e-30);
    this.#side = side;
    this.#scales = scales.map((scale) => scale / largest);
    this.#norms = side.table.norms(this.#scales).map((norm) => Math.max(norm, 1e-18));
  }

  to(row: number): Float32Array {
    const { table, factors, interactions } = this.#side;
    const vector = factorsOf(factors, row, table.width).map(
      (value, factor) => (value / this.#norms[row]) * this.#scales[factor] * this.#scales[factor],
    );
    return table.multiply([vector])[0].map((product, other) => {
      const belief = interactions(other) / (interactions(other) + HALF_BELIEF);
      return Math.min(product / this.#norms[other], 1) * belief;
    });
  }
}
