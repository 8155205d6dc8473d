/** Split conformal prediction, on scores sorted in ascending order. */
import { countBelow } from "../../numerics/statistics.ts";

/** The ⌈(n + 1) · level⌉-th smallest score, or infinity where there are too few scores for that level. */
export function conformalQuantile(scores: ArrayLike<number>, level: number): number {
  // The allowance keeps a product such as 100 × 0.07 from rounding up past a whole number.
  const rank = Math.max(1, Math.ceil((scores.length + 1) * level - 1e-9));
  return rank > scores.length ? Infinity : scores[rank - 1];
}

/** The share of scores, this one included, that are at least as large. Ties count against rejection. */
export function pValue(scores: ArrayLike<number>, score: number): number {
  const below = Number.isNaN(score) ? scores.length : countBelow(scores, Math.fround(score));
  return (1 + scores.length - below) / (1 + scores.length);
}
