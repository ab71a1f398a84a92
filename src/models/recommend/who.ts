// Turns the ids and histories that callers pass into positions in a model.

import { LARGEST_VALUE } from "../../data/builder.js";
import { isId, type Id, type IdIndex } from "../../data/ids.js";
import { valueProblem } from "../../data/records.js";
import { CountfoldError, show } from "../../errors.js";
import { LIST, checkOptions, isIterable, isObject } from "../../options.js";
import type { History } from "./factor-table.js";
import { SMALLEST_VALUE } from "./interactions.js";
import type { RecommenderState, Users } from "./state.js";

export type HistoryEntry =
  | Id
  | readonly [item: Id, value?: number]
  | readonly (string | number)[]
  | { item: Id; value?: number };

/** A user whom the model knows, or anyone's history. Items that it does not know are skipped. */
export type Who = Id | { history: Iterable<HistoryEntry> };

/** @internal */
export function findItem({ items }: RecommenderState, item: Id): number {
  const position = items.find(item);
  if (position >= 0) return position;
  throw new CountfoldError("UNKNOWN_ITEM", `The model does not know the item ${show(item)}.`);
}

/** @internal */
export function findUser({ users }: RecommenderState, user: Id): { users: Users; row: number } {
  const row = users?.index.find(user) ?? -1;
  if (users && row >= 0) return { users, row };
  const cause = users
    ? "The model does not know"
    : "This model was saved without users, so it lacks";
  throw new CountfoldError(
    "UNKNOWN_USER",
    `${cause} the user ${show(user)}. For someone new, give their history: { history: [item, …] }.`,
  );
}

function partsOf(entry: unknown): unknown[] {
  if (Array.isArray(entry)) return entry;
  return isObject(entry) ? [entry.item, entry.value] : [entry];
}

/** @internal */
export function readHistory(items: IdIndex, who: { history?: Iterable<unknown> }): History {
  const { history } = checkOptions(isIterable(who) ? {} : who, { history: LIST });
  if (!history)
    throw new CountfoldError("INVALID_OPTION", "Give a user's id, or { history: [item, …] }.");
  const totals = new Map<number, number>();
  let index = 0;
  for (const entry of history) {
    const [item, given] = partsOf(entry);
    const value = given ?? 1;
    const named = isId(item) || typeof item === "bigint";
    const problem = named ? valueProblem(value) : "its item must be a string or a finite number";
    if (problem) {
      throw new CountfoldError(
        "INVALID_DATA",
        `The history at index ${index} (${show(item)}): ${problem}.`,
      );
    }
    const position = items.find(item as Id);
    if (position >= 0 && value !== 0)
      totals.set(position, (totals.get(position) ?? 0) + (value as number));
    index++;
  }
  const columns = Int32Array.from(totals.keys()).sort();
  const values = new Float32Array(columns.length).map((_, cell) =>
    Math.min(Math.max(totals.get(columns[cell]) ?? 0, SMALLEST_VALUE), LARGEST_VALUE),
  );
  return { columns, values };
}
