import type { Id, IdIndex } from "../../data/ids.js";
import { topPositions } from "../../metrics/top.js";
import { FUNCTION, LIST, either, oneOf, wholeNumber, type Rules } from "../../options.js";

/** Which ids may be listed. An id must pass every test that is given; unknown ids are ignored. */
export interface ListOptions {
  /** The longest that the list may be. Default 10. */
  limit?: number;
  only?: Iterable<Id>;
  exclude?: Iterable<Id>;
  filter?: (id: Id) => unknown;
}

/** @internal */
export const LIST_RULES: Rules<ListOptions> = {
  limit: /* @__PURE__ */ either(/* @__PURE__ */ wholeNumber(0), /* @__PURE__ */ oneOf(Infinity)),
  only: LIST,
  exclude: LIST,
  filter: FUNCTION,
};

function positionsOf(index: IdIndex, ids: Iterable<Id> | undefined): Set<number> | undefined {
  return ids && new Set(Array.from(ids, (id) => index.find(id)));
}

/**
 * Returns a function that lists the best positions, leaving out those that it is told are barred.
 * @internal
 */
export function lister(
  index: IdIndex,
  options: ListOptions,
): (scores: Float32Array, isBarred: (position: number) => boolean) => number[] {
  const { limit = 10, filter } = options;
  const only = positionsOf(index, options.only);
  const exclude = positionsOf(index, options.exclude);
  return (scores, isBarred) =>
    topPositions(scores, limit, (position) => {
      if (only?.has(position) === false || exclude?.has(position) || isBarred(position))
        return false;
      return !filter || Boolean(filter(index.ids[position]));
    });
}
