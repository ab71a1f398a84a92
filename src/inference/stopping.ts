/** The objective must be flat for this many iterations in a row. */
const FLAT_ITERATIONS = 5;
/** The held-out score may fail to improve for this many checks. */
const PATIENCE = 3;

/** Whether an objective has stopped rising. */
export function hasLevelled(objective: readonly number[], tolerance: number): boolean {
  if (tolerance === 0 || objective.length <= FLAT_ITERATIONS) return false;
  const last = objective[objective.length - 1];
  const gain = last - objective[objective.length - 1 - FLAT_ITERATIONS];
  return gain < FLAT_ITERATIONS * tolerance * Math.abs(last);
}

/** Whether the last few held-out scores are no better than the best before them. */
export function hasPeaked(scores: readonly number[], tolerance: number): boolean {
  if (scores.length <= PATIENCE) return false;
  const earlier = scores.slice(0, -PATIENCE).reduce((a, b) => Math.max(a, b));
  return Math.max(...scores.slice(-PATIENCE)) <= earlier + tolerance * Math.abs(earlier);
}
