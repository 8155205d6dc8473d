import { fitForest } from "../../numerics/forest.ts";
import type { Generator } from "../../numerics/generator.ts";
import { fitLeastSquares } from "../../numerics/least-squares.ts";
import { type Point, toColumns, toPoints } from "../../numerics/points.ts";
import { computeMean } from "../../numerics/statistics.ts";
import type { ValidRun } from "../budgeted-simulator.ts";

/** One summary for each parameter: its prediction, by a line or by a forest, whichever is better out of sample. */
export function compress(
  runs: readonly ValidRun[],
  observed: Point,
  generator: Generator,
): { summaries: Point[]; observed: Point } {
  const [summaries, points] = [runs.map(({ summary }) => summary), runs.map(({ point }) => point)];
  const [n, p] = [runs.length, observed.length];
  if (p <= points[0].length + 2) return { summaries, observed };
  const { predict: line } = fitLeastSquares(summaries, points);
  const [own, ...features] = [observed, ...summaries].map((summary) => [...line(summary), ...summary]);
  const columns = toColumns(points).map((truth, j) => {
    const forest = fitForest(features, truth, n / 20, generator);
    const lineError = computeMean(features.map((row, i) => (row[j] - truth[i]) ** 2)) * (1 + (2 * p) / n);
    return forest.error < 0.95 * lineError
      ? [forest.predict(own), ...forest.predictions]
      : [own, ...features].map((row) => row[j]);
  });
  const [first, ...rest] = toPoints(columns);
  return { summaries: rest, observed: first };
}
