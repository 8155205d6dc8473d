/**
 * The linear stage: θ ≈ slope · x + intercept, with a Gaussian residual. The network models what this
 * leaves, and starts from it, so it is never worse than a linear fit for long.
 */

import { Matrix } from "ml-matrix";
import { Cholesky } from "../../../numerics/cholesky.ts";
import { computeCovariance, computeWhitening, type Whitening } from "../../../numerics/covariance.ts";
import { type Rows, range, sliceRows } from "../../../numerics/rows.ts";

export interface Regression extends Whitening {
  readonly slope: number[][];
  readonly intercept: number[];
}

/** Above this many columns, the cubic cost of a closed-form fit outweighs its help. */
const WIDEST_LINEAR_FIT = 300;
/** Multiplications for a covariance, which then takes about a second. A narrow table counts as `leastWidth` wide. */
const COVARIANCE = { work: 1e9, leastWidth: 50 };

/** The first rows of a table: as many as a covariance of its width can afford. */
export function limitForCovariance(rows: Rows): Rows {
  return sliceRows(rows, 0, Math.ceil(COVARIANCE.work / Math.max(rows.width, COVARIANCE.leastWidth) ** 2));
}

export function canFitLinear({ count, width }: Rows): boolean {
  return width <= WIDEST_LINEAR_FIT && count >= 5 * width;
}

export function fitRegression(theta: Rows, allX: Rows): Regression {
  const [d, p] = [theta.width, allX.width];
  if (!canFitLinear(allX)) {
    const { mean, covariance } = computeCovariance(limitForCovariance(theta));
    return { slope: Matrix.zeros(d, p).to2DArray(), intercept: mean, ...computeWhitening(covariance, 1e-4) };
  }
  const x = limitForCovariance(allX);
  const { mean, covariance } = computeCovariance(x, theta);
  const xx = new Cholesky(p, (i, j) => covariance.get(i, j) + (i === j ? 1e-6 : 0));
  const xt = covariance.subMatrix(0, p - 1, p, p + d - 1);
  const slope = new Matrix(range(d).map((j) => xx.solve(xt.getColumn(j))));
  for (const [j, explained] of slope.mmul(xt).diag().entries()) {
    // James–Stein shrinkage: a fit no better than chance would only add noise.
    const byChance = ((covariance.get(p + j, p + j) - explained) * p) / (x.count - p);
    slope.mulRow(j, explained > byChance ? 1 - byChance / explained : 0);
  }
  const toResidual = Matrix.zeros(d, p + d)
    .setSubMatrix(slope.clone().neg(), 0, 0)
    .setSubMatrix(Matrix.eye(d), 0, p);
  const residual = toResidual.mmul(covariance).mmul(toResidual.transpose());
  const whitening = computeWhitening(residual.mul(x.count / (x.count - p)), 1e-8);
  const intercept = toResidual.mmul(Matrix.columnVector(mean)).to1DArray();
  return { slope: slope.to2DArray(), intercept, ...whitening };
}
