import type { Generator } from "../../../runtime/generator.ts";
import { meanOf } from "../../statistics.ts";
import type { ValidRun } from "../lab.ts";
import { columnsOf, type Point, pointsOf } from "../numerics/points.ts";
import { forestFit, linearFit } from "../numerics/regression.ts";

/** One summary for each parameter: its prediction, by a line or by a forest, whichever is better out of sample. */
export function compress(
  runs: readonly ValidRun[],
  observed: Point,
  generator: Generator,
): { summaries: Point[]; observed: Point } {
  const [summaries, points] = [runs.map(({ summary }) => summary), runs.map(({ point }) => point)];
  const [n, p] = [runs.length, observed.length];
  if (p <= points[0].length + 2) return { summaries, observed };
  const line = linearFit(summaries, points);
  const [own, ...features] = [observed, ...summaries].map((summary) => [...line(summary), ...summary]);
  const columns = columnsOf(points).map((truth, j) => {
    const forest = forestFit(features, truth, n / 20, generator);
    const lineError = meanOf(features.map((row, i) => (row[j] - truth[i]) ** 2)) * (1 + (2 * p) / n);
    return forest.error < 0.95 * lineError
      ? [forest.predict(own), ...forest.predictions]
      : [own, ...features].map((row) => row[j]);
  });
  const [first, ...rest] = pointsOf(columns);
  return { summaries: rest, observed: first };
}
