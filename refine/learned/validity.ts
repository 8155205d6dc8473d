import { fitForest } from "../../numerics/forest.ts";
import type { Generator } from "../../numerics/generator.ts";
import type { Point } from "../../numerics/points.ts";
import { listPoints, type Run } from "../budgeted-simulator.ts";

/** A floor on the chance, so that the forest never rules a region out. */
const LEAST_SHARE = 1e-3;

/**
 * log P(valid given θ). A likelihood that is learned from valid runs is p(x given θ and valid). The observation is
 * itself a valid run, so without this factor the posterior would lean towards parameters that mostly fail.
 */
export function fitLogValidity(runs: readonly Run[], generator: Generator): (point: Point) => number {
  if (runs.every(({ summary }) => summary)) return () => 0;
  const leaves = Math.ceil(Math.sqrt(runs.length) / 2);
  const outcomes = runs.map(({ summary }) => Number(summary !== undefined));
  const { predict } = fitForest(listPoints(runs), outcomes, leaves, generator);
  return (point) => Math.log(Math.max(LEAST_SHARE, predict(point)));
}
