import { fitForest } from "../../numerics/forest.ts";
import type { Generator } from "../../numerics/generator.ts";
import { fitLeastSquares } from "../../numerics/least-squares.ts";
import { type Point, toColumns, toPoints } from "../../numerics/points.ts";
import { computeMean } from "../../numerics/statistics.ts";
import { listPoints, listSummaries, type ValidRun } from "../budgeted-simulator.ts";

/** A forest replaces the linear regression only if it is clearly better: its error must be below this share. */
const FOREST = { errorShare: 0.95, runsPerLeaf: 20 };

/**
 * One summary for each parameter: its prediction by a linear regression or a forest, whichever is better out of sample.
 * The first row is the observation's, and the rest are the runs'.
 */
export function compress(runs: readonly ValidRun[], observed: Point, generator: Generator): Point[] {
  const [summaries, points] = [listSummaries(runs), listPoints(runs)];
  const [n, p] = [runs.length, observed.length];
  if (p <= points[0].length + 2) return [observed, ...summaries];
  const { predict: line } = fitLeastSquares(summaries, points);
  const [own, ...features] = [observed, ...summaries].map((summary) => [...line(summary), ...summary]);
  const columns = toColumns(points).map((truth, j) => {
    const forest = fitForest(features, truth, n / FOREST.runsPerLeaf, generator);
    const lineError = computeMean(features.map((row, i) => (row[j] - truth[i]) ** 2)) * (1 + (2 * p) / n);
    return forest.error < FOREST.errorShare * lineError
      ? [forest.predict(own), ...forest.predictions]
      : [own, ...features].map((row) => row[j]);
  });
  return toPoints(columns);
}
