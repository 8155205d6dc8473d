/**
 * The information test with a simulator. If θ is a draw from the right posterior at x, then x and two runs x₁, x₂ at θ
 * are exchangeable. So in any direction δ, the log of
 *
 *     (δ · (x − x₁))² / (δ · (x₂ − x₁))²
 *
 * has mean 0, and near 2 log r for a posterior that is r times too wide. Each δ is the change between two other draws
 * under the same noise, which is where the parameters move the data, so the noise of all other directions stays out.
 */

import { dot } from "../../../numerics/cholesky.ts";
import { minus, type Point, rowsToPoints, toColumns } from "../../../numerics/points.ts";
import { createRows, joinRows, pickRows, type Rows, range } from "../../../numerics/rows.ts";
import { computeMean } from "../../../numerics/statistics.ts";
import type { Conditions } from "../../../problem/given.ts";
import type { Simulator } from "../../simulate/simulator.ts";

/** Posterior draws for each observation. Each takes three runs. */
export const DRAWS_PER_TRIAL = 8;
export const RUNS_PER_TRIAL = 3 * DRAWS_PER_TRIAL;

/** Added to both squares, as a share of their usual size, so that a chance zero does not dominate the logarithm. */
const FLOOR = 0.3;

/** A few times float32's rounding on the standard scale, so that a value with no noise has a finite weight. */
const LEAST_VARIANCE = 1e-12;

/** One observation: its stored row, what it is conditional on, and draws of its posterior. */
export interface Subject {
  readonly row: Float32Array;
  readonly conditions: Conditions;
  readonly draws: Rows;
}

/** Stored rows to their scaled summary statistics, with NaN in the gaps. */
export type Summarise = (rows: Rows) => Promise<Rows>;

/**
 * Half the log of how much farther `miss` reaches than `reference` along the directions. `variances` is each value's
 * noise, and a value with a gap in `miss` is left out.
 */
export function compareAlong(directions: readonly Point[], variances: Point, miss: Point, reference: Point): number {
  let [far, near] = [0, 0];
  for (const direction of directions) {
    const weights = direction.map((change, j) =>
      Number.isNaN(miss[j] + reference[j]) ? 0 : change / variances[j] || 0,
    );
    const size = dot(
      weights,
      direction.map((change) => change || 0),
    );
    const project = (gap: Point): number =>
      dot(
        weights,
        gap.map((value) => value || 0),
      ) **
        2 /
        size || 0;
    [far, near] = [far + project(miss), near + project(reference)];
  }
  const floor = FLOOR * directions.length;
  return Math.log((far + floor) / (near + floor)) / 2;
}

/** The estimate of log r at one observation, or NaN where too many of its runs failed. */
export async function replicate(
  simulator: Simulator,
  summarise: Summarise,
  { row, conditions, draws }: Subject,
  index: number,
): Promise<number> {
  // A simulator must not be called at a draw that is not a number.
  if (!draws.data.every(Number.isFinite)) return Number.NaN;
  const start = 2 * index * draws.count;
  const next = pickRows(
    draws,
    range(draws.count).map((k) => (k + 1) % draws.count),
  );
  const shards = await Promise.all([
    simulator.runAt(draws, conditions, start),
    simulator.runAt(draws, conditions, start + draws.count),
    simulator.runAt(next, conditions, start),
  ]);
  const [observed, ...runs] = rowsToPoints(
    await summarise(joinRows([createRows(1, row.length, row), ...shards.map(({ x }) => x)])),
  );
  const [first, second, moved] = shards.map((_, k) => runs.slice(k * draws.count));
  const failed = shards.flatMap((shard) => shard.failures.map(({ run }) => run - shard.start));
  const valid = range(draws.count).filter((k) => !failed.includes(k));
  if (valid.length < draws.count / 2) return Number.NaN;
  const estimates = valid.map((k) => {
    // Only other draws choose the scales and directions, so that the three stay exchangeable.
    const others = valid.filter((other) => other !== k);
    const squares = others.map((other) => minus(first[other], second[other]).map((gap) => gap * gap));
    const variances = toColumns(squares).map((column) => computeMean(column) + LEAST_VARIANCE);
    const directions = others.flatMap((other) =>
      (other + 1) % draws.count === k ? [] : [minus(first[other], moved[other])],
    );
    return compareAlong(directions, variances, minus(observed, first[k]), minus(second[k], first[k]));
  });
  return computeMean(estimates);
}
