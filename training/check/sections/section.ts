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

/** The chance that a correct posterior leaves the band. */
const FALSE_ALARMS = 0.01;
/** Enough simulations make any flaw significant, so a model fails only on one like a shift of a quarter of an sd. */
const FAILING_GAP = 0.07;

/** The Dvoretzky–Kiefer–Wolfowitz band, for `curves` empirical distribution functions of `count` values each. */
export function simultaneousBand(count: number, curves: number): number {
  return Math.sqrt(Math.log((2 * curves) / FALSE_ALARMS) / (2 * count));
}

/** The standard error of the share of `count` trials that are covered, where `level` is the true coverage. */
export const standardError = (level: number, count: number): number => Math.sqrt((level * (1 - level)) / count);

export function judgeGap(gap: number, band: number): Verdict {
  if (gap <= band) return "pass";
  return gap > FAILING_GAP + band / 2 ? "fail" : "warn";
}
