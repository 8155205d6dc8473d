/**
 * Newton's method for the peak of a log density that has no gradient, with Levenberg's damping and a line search.
 * Differences are taken along the axes of the last step's covariance, so they suit a peak however thin and tilted it is.
 */

import { Cholesky } from "./cholesky.ts";
import type { LogDensity, Point, Points } from "./points.ts";
import { range } from "./rows.ts";

export interface Peak {
  readonly point: Point;
  readonly height: number;
  /** The Laplace approximation's covariance is the sum of each axis times itself. */
  readonly axes: Points;
  readonly hasConverged: boolean;
}

export interface ClimbOptions {
  /** A first step along each coordinate that may move. Others stay as they are. */
  readonly axes: Points;
  /** The greatest height that is known anywhere. Far below it, the density is tempered to keep the steps long. */
  readonly summit?: number;
  /** Ends the climb early at a point that is of no further interest. */
  isDone?(point: Point, height: number): Promise<boolean>;
}

/** A difference's length, in sds. */
const DIFFERENCE = 0.3;
/** Added to the curvature, which limits how much an axis can grow in one step. */
const LEAST_CURVATURE = 0.02;
/** The multiples of Newton's step that are tried. */
const SHARES = [3, 1, 0.3, 0.08, 0.01];
/** It has converged once a step gains under `nats` and changes no axis by over a factor of `change`. */
const STOP = { nats: 0.02, change: 1.5, mostSteps: 60, mostStalls: 3 };
/** An axis shrinks by this where a difference along it leaves the support. */
const RETREAT = 0.2;

const along = (point: Point, axes: Points, shares: ArrayLike<number>): number[] =>
  point.map((value, j) => axes.reduce((sum, axis, k) => sum + shares[k] * axis[j], value));

/** The least ridge, on a geometric grid, under which the curvature is positive definite. */
function factorise(curvature: Points): Cholesky {
  for (let ridge = LEAST_CURVATURE; ; ridge *= 3) {
    const factorWith = (share: number): Cholesky =>
      new Cholesky(curvature.length, (i, j) => curvature[i][j] + (i === j ? share * ridge : 0));
    if (factorWith(0.5).isPositiveDefinite || ridge > 1e30) return factorWith(1);
  }
}

export async function climb(target: LogDensity, start: Point, options: ClimbOptions): Promise<Peak> {
  let { axes } = options;
  let [point, height] = [start, (await target([start]))[0]];
  const d = axes.length;
  const pairs = range(d).flatMap((a) => range(a).map((b) => [a, b]));
  const offset = (sign: number, ...moved: number[]): Point =>
    along(
      point,
      axes,
      range(d).map((k) => (moved.includes(k) ? sign * DIFFERENCE : 0)),
    );
  for (let step = 0, stalls = 0; step < STOP.mostSteps && stalls < STOP.mostStalls && height > -Infinity; step++) {
    if (await options.isDone?.(point, height)) break;
    const stencil = [
      ...range(d).map((k) => offset(1, k)),
      ...range(d).map((k) => offset(-1, k)),
      ...pairs.map((pair) => offset(1, ...pair)),
    ];
    const temperature = Math.max(1, ((options.summit ?? height) - height) / (4 * d));
    const rises = Array.from(await target(stencil), (value) => (value - height) / temperature);
    if (!rises.every(Number.isFinite)) {
      const isBlocked = (k: number): boolean => !Number.isFinite(rises[k] + rises[d + k]);
      axes = axes.map((axis, k) => (isBlocked(k) || !range(d).some(isBlocked) ? axis.map((x) => RETREAT * x) : axis));
      stalls += 0.5;
      continue;
    }
    const slope = range(d).map((k) => (rises[k] - rises[d + k]) / (2 * DIFFERENCE));
    const curvature = range(d).map((a) =>
      range(a + 1).map(
        (b) =>
          (a === b ? -rises[a] - rises[d + a] : rises[a] + rises[b] - rises[2 * d + (a * (a - 1)) / 2 + b]) /
          DIFFERENCE ** 2,
      ),
    );
    const root = factorise(curvature);
    const move = root.solve(slope);
    const trials = [
      ...SHARES.map((share) =>
        along(
          point,
          axes,
          move.map((x) => share * x),
        ),
      ),
      ...stencil,
    ];
    const heights = [
      ...Array.from(await target(trials.slice(0, SHARES.length))),
      ...rises.map((rise) => height + temperature * rise),
    ];
    const best = Math.max(height, ...heights.filter(Number.isFinite));
    const isFlat = best - height < STOP.nats * temperature;
    if (best > height) [point, height] = [trials[heights.indexOf(best)], best];
    const zero = point.map(() => 0);
    axes = root.invertRoot().map((row) => along(zero, axes, row));
    const isSettled = root.rows.every((row, k) => Math.abs(Math.log(row[k])) < Math.log(STOP.change));
    if (isFlat && isSettled) return { point, height, axes, hasConverged: true };
    stalls = isFlat ? stalls + 0.5 : 0;
  }
  return { point, height, axes, hasConverged: false };
}
