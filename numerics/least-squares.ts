import { Cholesky, dot } from "./cholesky.ts";
import { computeColumnMoments, minus, type Point, toColumns } from "./points.ts";

export interface LeastSquares {
  /** For each output, a slope for each input. */
  readonly slopes: number[][];
  predict(input: Point): number[];
}

/** Least squares with an intercept. `ridge`, a share of each input's variance, makes constant and collinear inputs harmless. */
export function fitLeastSquares(inputs: readonly Point[], outputs: readonly Point[], ridge = 1e-6): LeastSquares {
  const [centre, base] = [computeColumnMoments(inputs).mean, computeColumnMoments(outputs).mean];
  const columns = toColumns(inputs.map((input) => minus(input, centre)));
  const root = new Cholesky(
    columns.length,
    (i, j) => dot(columns[i], columns[j]) * (i === j ? 1 + ridge : 1) + (i === j ? 1e-12 : 0),
  );
  const slopes = toColumns(outputs).map((output, k) => {
    const centred = output.map((value) => value - base[k]);
    return root.solve(columns.map((column) => dot(column, centred)));
  });
  return { slopes, predict: (input) => slopes.map((slope, k) => base[k] + dot(slope, minus(input, centre))) };
}
