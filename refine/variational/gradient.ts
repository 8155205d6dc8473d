/** Low-rank Gaussians, and reduced-variance gradients for them (Miller, Foti, D'Amour and Adams 2017). */

import { dot } from "../../numerics/cholesky.ts";
import type { Generator } from "../../numerics/generator.ts";
import { Gaussian } from "../../numerics/mixture.ts";
import { type LogDensity, minus, type Point, toColumns } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";

/** x = mean + factors · z₁ + scale ⊙ z₂. A gradient has the same form. */
export interface LowRank {
  readonly mean: Point;
  readonly scale: Point;
  /** A row for each coordinate. */
  readonly factors: readonly Point[];
}

export type Gradient = (points: readonly Point[]) => Promise<Point[]>;

export const marginalSds = ({ scale, factors }: LowRank): number[] =>
  scale.map((own, j) => Math.hypot(own, ...factors[j]));

export const toDense = ({ mean, scale, factors }: LowRank, weight: number): Gaussian =>
  new Gaussian(
    weight,
    mean,
    factors.map((a, i) => factors.map((b, j) => dot(a, b) + (i === j ? scale[i] ** 2 : 0))),
  );

/** The points one step above and below `point`, along each coordinate in turn. */
const perturb = (point: Point, steps: Point): Point[] =>
  point.flatMap((value, j) => [point.with(j, value + steps[j]), point.with(j, value - steps[j])]);

/** Central differences, so that a likelihood may use ops that have no gradient. A non-finite slope becomes 0. */
export function differentiate(logDensity: LogDensity, steps: Point): Gradient {
  return async (points) => {
    const values = await logDensity(points.flatMap((point) => perturb(point, steps)));
    return points.map((_, i) =>
      steps.map((step, j) => {
        const at = 2 * (i * steps.length + j);
        const slope = (values[at] - values[at + 1]) / (2 * step);
        return Number.isFinite(slope) ? slope : 0;
      }),
    );
  };
}

/** Its steps are whole standard deviations, which suits the draws better than the curvature at one point. */
export async function estimateHessian(gradient: Gradient, point: Point, steps: Point): Promise<Point[]> {
  const slopes = await gradient(perturb(point, steps));
  return point.map((_, i) => steps.map((step, j) => (slopes[2 * j][i] - slopes[2 * j + 1][i]) / (2 * step)));
}

/**
 * The gradient of E f(x). The linear part of ∇f is taken out of each draw, and its expectation is put back, so any
 * `hessian` leaves it unbiased, and the true one of a quadratic leaves no noise.
 */
export async function estimateGradient(
  { mean, scale, factors }: LowRank,
  gradient: Gradient,
  hessian: readonly Point[],
  draws: number,
  generator: Generator,
): Promise<LowRank> {
  const noises = range(draws).map(() => ({
    own: generator.normals(mean.length),
    shared: generator.normals(factors[0].length),
  }));
  const offsets = noises.map(({ own, shared }) => scale.map((size, j) => size * own[j] + dot(factors[j], shared)));
  const points = offsets.map((offset) => offset.map((value, j) => mean[j] + value));
  const [centre, ...slopes] = await gradient([mean, ...points]);
  const residuals = slopes.map((slope, i) =>
    minus(slope, centre).map((value, j) => value - dot(hessian[j], offsets[i])),
  );
  const average = (j: number, weight: (draw: number) => number): number =>
    residuals.reduce((sum, residual, i) => sum + residual[j] * weight(i), 0) / draws;
  const factorColumns = toColumns(factors);
  return {
    mean: centre.map((value, j) => value + average(j, () => 1)),
    scale: scale.map((size, j) => hessian[j][j] * size + average(j, (i) => noises[i].own[j])),
    factors: hessian.map((row, j) =>
      factorColumns.map((column, k) => dot(row, column) + average(j, (i) => noises[i].shared[k])),
    ),
  };
}
