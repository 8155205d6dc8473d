import { fitForest } from "../../numerics/forest.ts";
import type { Generator } from "../../numerics/generator.ts";
import type { Point } from "../../numerics/points.ts";
import type { Run } from "../budgeted-simulator.ts";

const LEAST_SHARE = 1e-3;

/**
 * log P(valid given θ). A likelihood that is learned from valid runs is p(x given θ and valid). The observation is
 * itself a valid run, so without this factor the posterior would lean towards parameters that mostly fail.
 */
export function logValidity(runs: readonly Run[], generator: Generator): (point: Point) => number {
  if (runs.every(({ summary }) => summary)) return () => 0;
  const leaves = Math.ceil(Math.sqrt(runs.length) / 2);
  const { predict } = fitForest(
    runs.map(({ point }) => point),
    runs.map(({ summary }) => Number(summary !== undefined)),
    leaves,
    generator,
  );
  return (point) => Math.log(Math.max(LEAST_SHARE, predict(point)));
}
