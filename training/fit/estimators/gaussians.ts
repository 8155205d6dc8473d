/**
 * K full-covariance Gaussians that depend on the observation.
 *
 * Each is stored as the map that whitens it, z = diag(eˢ) (I + T) (θ − μ), with T strictly lower triangular. A density
 * then needs no solve, and drawing needs one inverse per observation.
 */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../../numerics/rows.ts";
import { dense } from "../../tensors/layers.ts";
import { guardedClip, identity, linear, matrix, padAxis } from "../../tensors/ops.ts";
import type { Weights } from "../../tensors/weights.ts";
import type { Context, Sizes } from "./estimator.ts";

export interface Gaussians {
  /** θ [D, N, S] to z [D, K, N, S], and the log determinant [K, N, 1] of that map. */
  whiten(theta: tf.Tensor): { z: tf.Tensor; logDet: tf.Tensor };
  /** The inverse map, θ = mean + root · z, with mean [N, K, D, 1] and root [N, K, D, D]. */
  factors(): { mean: tf.Tensor; root: tf.Tensor };
}

export function gaussians(weights: Weights, sizes: Sizes, count: number): (context: Context) => Gaussians {
  const d = sizes.parameters;
  const pairs = range(d).flatMap((row) => range(row).map((column) => ({ row, column })));
  // Components start apart, on a quasi-random pattern, so that each can find a mode of its own.
  const initialMean = (i: number): number =>
    2.4 * (((((i % count) + 1) * Math.sqrt(2 + 3.1 * Math.floor(i / count))) % 1) - 0.5);
  const means = dense(weights, sizes.summary, d * count, { gain: 0, bias: count > 1 ? initialMean : () => 0 });
  const precisions = dense(weights, sizes.summary, d * count, { gain: 0, bias: () => (count > 1 ? 0.3 : 0) });
  const links = d > 1 ? dense(weights, sizes.summary, pairs.length * count, { gain: 0 }) : undefined;
  // T's entries are most of the outputs, so they are where scarce data overfit first.
  const linkGain = sizes.capacity === "lean" ? 0.1 : 1;

  return ({ summary }) => {
    const n = summary.shape[1] as number;
    const mean = means(summary).reshape([d, count, n, 1]);
    const logPrecision = guardedClip(precisions(summary), -6, 12).reshape([d, count, n, 1]);
    const link = links?.(summary.mul(linkGain)).reshape([pairs.length, count, n, 1]);

    /** (I + T)⁻¹ = (I − T)(I + T²)(I + T⁴)…, which ends because Tᴰ = 0. */
    function invertTriangle(): tf.Tensor {
      if (!link) return identity(d);
      const slots = range(d * d).map((i) => {
        const [row, column] = [Math.floor(i / d), i % d];
        return column < row ? 1 + (row * (row - 1)) / 2 + column : 0;
      });
      const padded = padAxis(link.reshape([pairs.length, count, n]), 0, 1, 0);
      let power: tf.Tensor = tf.gather(padded, slots).transpose([2, 1, 0]).reshape([n, count, d, d]);
      let inverse = identity(d).sub(power);
      for (let exponent = 2; exponent < d; exponent *= 2) {
        power = tf.matMul(power, power);
        inverse = inverse.add(tf.matMul(inverse, power));
      }
      return inverse;
    }

    return {
      whiten(theta) {
        let offset = theta.expandDims(1).sub(mean);
        if (link) {
          // T · offset as two products with constant matrices, far quicker than one tiny product per point.
          const pickColumns = matrix(pairs.length, d, (p, j) => pairs[p].column === j);
          const sumRows = matrix(d, pairs.length, (i, p) => pairs[p].row === i);
          offset = offset.add(linear(sumRows, linear(pickColumns, offset).mul(link)));
        }
        return { z: offset.mul(logPrecision.exp()), logDet: logPrecision.sum(0) };
      },
      factors: () => ({
        mean: mean.transpose([2, 1, 0, 3]),
        root: invertTriangle().mul(logPrecision.neg().exp().transpose([2, 1, 3, 0])),
      }),
    };
  };
}

/** Where the posterior lies and how it is stretched. Heads work inside it, so a narrow posterior is no harder. */
export interface Frame {
  /** θ [D, N, S] to local coordinates [D, N, S], and the log determinant [N, 1]. */
  toLocal(theta: tf.Tensor): { local: tf.Tensor; logDet: tf.Tensor };
  fromLocal(local: tf.Tensor): tf.Tensor;
}

/**
 * A local coordinate u stands for the whitened value u · √(1 + u²/8²). So the far tails are exponential, and one
 * badly missed simulation cannot take over a batch's gradient.
 */
const TAIL_CURVATURE = 1 / 8 ** 2;

export function createFrame(weights: Weights, sizes: Sizes): (context: Context) => Frame {
  const single = gaussians(weights, sizes, 1);
  return (context) => {
    const gaussian = single(context);
    return {
      toLocal(theta) {
        const { z, logDet } = gaussian.whiten(theta);
        const whitened = z.squeeze([1]);
        const root = whitened.square().mul(TAIL_CURVATURE).add(0.25).sqrt();
        const shrink = root.add(0.5).sqrt();
        const local = whitened.div(shrink);
        const logSlopes = shrink.div(root.mul(2)).log();
        return { local, logDet: logSlopes.sum(0).add(logDet.squeeze([0])) };
      },
      fromLocal(u) {
        const z = u.mul(u.square().mul(TAIL_CURVATURE).add(1).sqrt());
        const { mean, root } = gaussian.factors();
        const offset = tf.matMul(root.squeeze([1]), z.transpose([1, 0, 2]));
        return offset.add(mean.squeeze([1])).transpose([1, 0, 2]);
      },
    };
  };
}
