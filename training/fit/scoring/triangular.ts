/** Cholesky's factorisation and triangular solves for a batch of small matrices, in ops that every engine has. */

import * as tf from "@tensorflow/tfjs";
import { identity, matrix } from "../../tensors/ops.ts";

/** Added to a diagonal, as a share of it, so that rounding cannot make a positive matrix indefinite. */
const JITTER = 2e-6;

export const diagonal = (x: tf.Tensor): tf.Tensor => x.mul(identity(x.shape[1] as number)).sum(2);

/** Gives L⁻¹ · `right`, where L · Lᵀ = `symmetric`. They are [N, D, D] and [N, D, C]. */
export function solveCholesky(symmetric: tf.Tensor, right: tf.Tensor): tf.Tensor {
  const size = symmetric.shape[1] as number;
  const least = tf.split(diagonal(symmetric).mul(JITTER).add(1e-20).expandDims(2), size, 1);
  let rest = tf.concat([symmetric.mul(identity(size).mul(JITTER).add(1)), right], 2);
  const rows: tf.Tensor[] = [];
  for (let k = 0; k < size; k++) {
    const [top, below] = k < size - 1 ? tf.split(rest, [1, size - k - 1], 1) : [rest];
    const row = top.div(top.slice([0, 0, k], [-1, 1, 1]).maximum(least[k]).sqrt());
    rows.push(row);
    if (below) rest = below.sub(tf.matMul(row.slice([0, 0, k + 1], [-1, 1, size - k - 1]), row, true));
  }
  return tf.concat(rows, 1).slice([0, 0, size]);
}

/** The inverse of each lower triangular matrix [N, D, D], by forward substitution. */
export function invertLower(lower: tf.Tensor): tf.Tensor {
  const size = lower.shape[1] as number;
  const rows: tf.Tensor[] = [];
  for (let k = 0; k < size; k++) {
    const unit = matrix(1, size, (_, j) => j === k);
    const rest = k === 0 ? unit : unit.sub(tf.matMul(lower.slice([0, k, 0], [-1, 1, k]), tf.concat(rows, 1)));
    rows.push(rest.div(lower.slice([0, k, k], [-1, 1, 1])));
  }
  return tf.concat(rows, 1);
}
