import { alignCells } from "../../data/align.js";
import { cellsOf, type Counts } from "../../data/count-matrix.js";
import { holdOut } from "../../data/holdout.js";
import type { Sparse } from "../../data/sparse.js";
import { CountfoldError } from "../../errors.js";
import { COUNTS, SHARE, either, type Rule } from "../../options.js";
import type { Work } from "../../pacing.js";
import type { Interactions } from "./interactions.js";

export const VALIDATION: Rule = /* @__PURE__ */ either(SHARE, COUNTS);

/** Two matrices of users × items: the cells to fit, and those to judge the fit by. */
export interface Holdout {
  kept: Sparse<Float32Array>;
  held: Sparse<Float32Array>;
}

/** `validation` is a share of the data to hold out, or counts from elsewhere. */
export function* setAside(
  { users, items, byUser }: Interactions,
  validation: Counts | number,
  seed: number,
): Work<Holdout> {
  const { kept, held } =
    typeof validation === "number"
      ? yield* holdOut(byUser, validation, seed)
      : { kept: byUser, held: yield* alignCells(yield* cellsOf(validation), users, items) };
  if (held.columns.length > 0 && kept.columns.length > 0) {
    return { kept, held: { ...held, values: new Float32Array(held.values) } };
  }
  const cause =
    typeof validation === "number"
      ? "the data is too small to split"
      : "no validation record has a user and an item that are in the data";
  throw new CountfoldError("EMPTY_DATA", `There is nothing to validate on: ${cause}.`);
}
