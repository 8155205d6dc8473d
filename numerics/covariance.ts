import { Matrix } from "ml-matrix";
import { Cholesky } from "./cholesky.ts";
import { type Rows, range } from "./rows.ts";

/** The mean and covariance of the columns of tables laid side by side, summed in double precision. */
export function computeCovariance(...tables: Rows[]): { mean: number[]; covariance: Matrix } {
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
  readonly root: number[][];
  readonly inverseRoot: number[][];
}

/** `floor` is added to each variance, so that constant or collinear columns still have a factor. */
export function computeWhitening(covariance: Matrix, floor: number): Whitening {
  const symmetrise = (i: number, j: number): number => (covariance.get(i, j) + covariance.get(j, i)) / 2;
  const factor = new Cholesky(covariance.rows, (i, j) => symmetrise(i, j) + (i === j ? floor : 0));
  const root = factor.rows.map((row) => range(covariance.rows).map((j) => row[j] ?? 0));
  return { root, inverseRoot: factor.invertRoot() };
}
