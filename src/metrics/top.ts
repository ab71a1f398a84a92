/**
 * The positions of the highest scores that `accept` allows, best first; ties go to the earlier
 * position. `accept` is asked only about scores that would enter the list.
 */
export function topPositions(
  scores: ArrayLike<number>,
  limit: number,
  accept: (position: number) => boolean,
): number[] {
  const size = Math.min(limit, scores.length);
  if (size === 0) return [];
  const better = (a: number, b: number): number => scores[b] - scores[a] || a - b;
  // Candidates gather until there are twice too many, and then the worse half sets a higher bar.
  const kept: number[] = [];
  let bar = -Infinity;
  for (let position = 0; position < scores.length; position++) {
    if (!(scores[position] > bar) || !accept(position)) continue;
    if (kept.push(position) < 2 * size) continue;
    kept.sort(better).length = size;
    bar = scores[kept[size - 1]];
  }
  return kept.sort(better).slice(0, size);
}
