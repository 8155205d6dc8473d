import type { Verdict } from "../../../runtime/answer/answer.ts";

/** One part of a model's check. Only `fail` makes the model fail. */
export interface Section<Figures, Plot> {
  readonly status: Verdict;
  /** What the result means, in plain sentences. */
  readonly reading: string;
  readonly figures: Figures;
  /** What the report draws, which is left out of the JSON. */
  readonly plot: Plot;
}

/** How far an empirical distribution function of `count` values may stray, in all of `curves` together, 99 times in 100. */
export function simultaneousBand(count: number, curves: number): number {
  return Math.sqrt(Math.log((2 * curves) / 0.01) / (2 * count));
}

/** Enough simulations make any flaw significant, so a model fails only on one like a shift of a quarter of an sd. */
export function judgeGap(gap: number, band: number): Verdict {
  if (gap <= band) return "pass";
  return gap > 0.07 + band / 2 ? "fail" : "warn";
}
