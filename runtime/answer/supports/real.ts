import { computeMoments, computeWeightedQuantiles } from "../../../numerics/statistics.ts";
import { finiteOrNull } from "../../../numerics/values.ts";
import { scoreValue, summarise, valueAt } from "../marginal.ts";
import type { Quantity } from "../quantities.ts";
import type { Estimate, SupportKind } from "./kind.ts";

/** The values whose position lies within ±`threshold`, clipped to the bounds and then passed through `round`. */
export function conformalInterval(
  { low, high }: Quantity,
  sorted: Float32Array,
  threshold: number,
  level: number,
  round = (end: number, _side: number) => end,
): Estimate {
  const [lower, upper] = [-1, 1].map((side) => {
    const end = valueAt(sorted, side * Math.max(0, threshold));
    return finiteOrNull(round(Math.min(high ?? Infinity, Math.max(low ?? -Infinity, end)), side));
  });
  return { summary: summarise(sorted), interval: { level, lower, upper } };
}

/** A real number, with no bound, one or two. */
export const real: SupportKind = {
  bijection: (support) => ({ ...support, mode: "continuous" }),
  score: scoreValue,
  conformal: conformalInterval,
  credible(_, draws, weights, level) {
    const [lower, median, upper] = computeWeightedQuantiles(draws, weights, [(1 - level) / 2, 0.5, (1 + level) / 2]);
    const summary = { ...computeMoments(draws, weights), median };
    return { summary, interval: { level, lower, upper, kind: "credible" } };
  },
};
