import { Cholesky, dot } from "./cholesky.ts";
import { minus, type Point, type Points, toColumns } from "./points.ts";
import { computeMean } from "./statistics.ts";

/** Added to the diagonal, since a constant input has no variance for the ridge to scale. */
const JITTER = 1e-12;

export interface LeastSquares {
  /** For each output, a slope for each input. */
  readonly slopes: number[][];
  predict(input: Point): number[];
}

/** Least squares with an intercept. `ridge`, a share of each input's variance, makes constant and collinear inputs harmless. */
export function fitLeastSquares(inputs: Points, outputs: Points, ridge = 1e-6): LeastSquares {
  const [centre, base] = [inputs, outputs].map((points) => toColumns(points).map(computeMean));
  const columns = toColumns(inputs.map((input) => minus(input, centre)));
  const root = new Cholesky(
    columns.length,
    (i, j) => dot(columns[i], columns[j]) * (i === j ? 1 + ridge : 1) + (i === j ? JITTER : 0),
  );
  const slopes = toColumns(outputs).map((output, k) => {
    const centred = output.map((value) => value - base[k]);
    return root.solve(columns.map((column) => dot(column, centred)));
  });
  return { slopes, predict: (input) => slopes.map((slope, k) => base[k] + dot(slope, minus(input, centre))) };
}
