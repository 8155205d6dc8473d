/** From a pool's weighted points to figures in the user's units. */

import type { Points } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { computeMoments, computeWeightedQuantiles, normaliseLogWeights } from "../../numerics/statistics.ts";
import type { Answer } from "../answer/answer.ts";
import { type Hierarchy, readTaus } from "./hierarchy.ts";

export type Columns = Record<string, Float64Array>;

/** The trapezoid rule over a standard normal. It reaches far, since a log-normal's variance lies 2τ sds out. */
const NODES = { count: 49, step: 0.5 };

/** Each shared value, and each population's `mu` and `tau`. Off the linear scale, also its `mean` and `sd` in the user's units. */
export function listColumns(hierarchy: Hierarchy, points: Points): Columns {
  const entries = hierarchy.flatMap(({ name, isShared, scale, axis, centre, spread }, j): [string, number[]][] => {
    if (isShared) return [[name, points.map((point) => axis.bind(point[j]))]];
    const taus = points.map((point) => readTaus(hierarchy, point)[j]);
    const own: [string, number[]][] = [
      [`${name}.mu`, points.map((point) => centre + spread * point[j])],
      [`${name}.tau`, taus.map((tau) => spread * tau)],
    ];
    if (scale === "linear") return own;
    const nodes = range(NODES.count).map((k) => (k - (NODES.count - 1) / 2) * NODES.step);
    const weights = normaliseLogWeights(nodes.map((z) => (-z * z) / 2));
    const moments = points.map((point, i) =>
      computeMoments(
        nodes.map((z) => axis.bind(point[j] + taus[i] * z)),
        weights,
      ),
    );
    return [...own, [`${name}.mean`, moments.map(({ mean }) => mean)], [`${name}.sd`, moments.map(({ sd }) => sd)]];
  });
  return Object.fromEntries(entries.map(([name, values]) => [name, Float64Array.from(values)]));
}

export function summariseColumns(
  columns: Columns,
  weights: Float64Array,
  level: number,
): Pick<Answer, "summary" | "intervals"> {
  // A point with no weight may lie so far out that its value is infinite.
  const figures = Object.entries(columns).map(([name, column]) => {
    const kept = column.map((value, i) => (weights[i] > 0 ? value : 0));
    const [lower, median, upper] = computeWeightedQuantiles(kept, weights, [(1 - level) / 2, 0.5, (1 + level) / 2]);
    const summary = { ...computeMoments(kept, weights), median };
    return { name, summary, interval: { level, lower, upper, kind: "credible" as const } };
  });
  return {
    summary: Object.fromEntries(figures.map(({ name, summary }) => [name, summary])),
    intervals: Object.fromEntries(figures.map(({ name, interval }) => [name, interval])),
  };
}
