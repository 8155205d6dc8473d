import * as tf from "@tensorflow/tfjs";
import { CholeskyDecomposition, inverse, Matrix } from "ml-matrix";
import { type Rows, range } from "../rows.ts";

export function tensorOf(values: Matrix): tf.Tensor {
  return tf.tensor(values.to1DArray(), [values.rows, values.columns]);
}

/** The mean and covariance of the columns of tables laid side by side, summed in double precision. */
export function covarianceOf(...tables: Rows[]): { mean: number[]; covariance: Matrix } {
  const { count } = tables[0];
  const width = tables.reduce((sum, table) => sum + table.width, 0);
  const row = new Float64Array(width);
  const sums = new Float64Array(width);
  const products = new Float64Array(width * width);
  for (let i = 0; i < count; i++) {
    let at = 0;
    for (const table of tables) for (let j = 0; j < table.width; j++) row[at++] = table.data[i * table.width + j];
    for (let a = 0; a < width; a++) {
      const value = row[a];
      sums[a] += value;
      for (let b = 0; b <= a; b++) products[a * width + b] += value * row[b];
    }
  }
  const mean = Array.from(sums, (sum) => sum / count);
  const at = (a: number, b: number): number =>
    products[Math.max(a, b) * width + Math.min(a, b)] / count - mean[a] * mean[b];
  return { mean, covariance: new Matrix(range(width).map((a) => range(width).map((b) => at(a, b)))) };
}

export interface Whitening {
  /** Lower triangular, with root · rootᵀ the covariance. */
  readonly root: Matrix;
  readonly inverseRoot: Matrix;
}

/** `floor` is added to each variance, so that constant or collinear columns are no trouble. */
export function whiteningOf(covariance: Matrix, floor: number): Whitening {
  const symmetric = covariance.clone().add(covariance.transpose()).div(2).add(Matrix.eye(covariance.rows).mul(floor));
  const root = new CholeskyDecomposition(symmetric).lowerTriangularMatrix;
  return { root, inverseRoot: inverse(root) };
}
