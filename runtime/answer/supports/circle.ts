/**
 * An angle. Its circle is cut opposite the draws' circular mean, and it is then treated as a real number. The mean and
 * the median lie in [low, high). The interval runs upwards through the median, so an end may lie beyond those bounds.
 */

import { type Circle, computeCircularMoments, unwrap, unwrapAll, wrap } from "../../../numerics/circle.ts";
import { computeWeightedQuantiles, type Moments } from "../../../numerics/statistics.ts";
import type { Interval } from "../answer.ts";
import { scoreValue, valueAt } from "../marginal.ts";
import type { Estimate, SupportKind } from "./kind.ts";

/** The circular mean of draws that are unwrapped and sorted, on their own turn of the circle. */
const findCentre = (circle: Circle, sorted: Float32Array, { mean } = computeCircularMoments(circle, sorted)): number =>
  unwrap(circle, (sorted[0] + sorted[sorted.length - 1]) / 2, mean);

/** The same point as `value`, on the turn of the circle that the `sorted` draws lie on. */
export const alignAngle = (circle: Circle, sorted: Float32Array, value: number): number =>
  unwrap(circle, findCentre(circle, sorted), value);

function describe(
  circle: Circle,
  moments: Moments,
  quantiles: number[],
  rest: Omit<Interval, "lower" | "upper">,
): Estimate {
  const median = wrap(circle, quantiles[1]);
  const [lower, , upper] = quantiles.map((value) => value + (median - quantiles[1]));
  return { summary: { ...moments, median }, interval: { ...rest, lower, upper } };
}

export const circle: SupportKind = {
  bijection: (support) => ({ ...support, mode: "continuous" }),
  score: (sorted, truth, quantity) => scoreValue(sorted, alignAngle(quantity as Circle, sorted, truth)),
  conformal(quantity, sorted, threshold, level) {
    const own = quantity as Circle;
    const moments = computeCircularMoments(own, sorted);
    const [centre, half] = [findCentre(own, sorted, moments), (own.high - own.low) / 2];
    const quantiles = [-Math.max(0, threshold), 0, Math.max(0, threshold)].map((position) =>
      Math.min(centre + half, Math.max(centre - half, valueAt(sorted, position))),
    );
    return describe(own, moments, quantiles, { level });
  },
  credible(quantity, draws, weights, level) {
    const own = quantity as Circle;
    const shares = [(1 - level) / 2, 0.5, (1 + level) / 2];
    const quantiles = computeWeightedQuantiles(unwrapAll(own, draws, weights), weights, shares);
    return describe(own, computeCircularMoments(own, draws, weights), quantiles, { level, kind: "credible" });
  },
};
