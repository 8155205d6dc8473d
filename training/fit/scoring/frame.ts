/** A Laplace approximation as the frame that an estimator works in, and as the features that it takes. */

import * as tf from "@tensorflow/tfjs";
import { identity } from "../../tensors/ops.ts";
import type { Residual } from "../preprocess/continuous.ts";
import type { Laplace } from "./fisher.ts";
import { diagonal, invertLower } from "./triangular.ts";

/** Beyond this many sds a residual is modelled by its logarithm, since scoring that fails can end thousands away. */
const TAIL = 5;
/** Keeps sinh within float32. */
const LARGEST = 20;
/** Scoring has overflowed if its results reach this `size`. Its gradient and misfit are then given as `feature`. */
const OVERFLOW = { size: 1e20, feature: 100 };

/** A frame is a column of the centre, the root, its inverse and the log determinant. */
export const frameSize = (d: number): number => d + 2 * d * d + 1;

function toColumns(parts: readonly tf.Tensor[]): tf.Tensor {
  const flat = parts.map((part) => part.reshape([part.shape[0], -1]));
  return tf.concat(flat, 1).transpose();
}

/** From a centre [N, 1, D] and a root [N, D, D]. */
export const packFrame = (centre: tf.Tensor, root: tf.Tensor): tf.Tensor =>
  toColumns([centre, root, invertLower(root), diagonal(root).log().sum(1).neg()]);

/** What the first network's draws say, [N, 1, D] each. */
export interface Start {
  readonly mean: tf.Tensor;
  readonly sd: tf.Tensor;
}

/**
 * Gives the frame [frameSize, N] and the features [F, N]. Where scoring overflowed, the frame is the start's. The start is
 * not a feature: on real data it strays further than on any simulation, and would mislead.
 */
export function describeLaplace(laplace: Laplace, start: Start): { frame: tf.Tensor; features: tf.Tensor } {
  const [n, , d] = laplace.centre.shape;
  const all = tf.concat([laplace.centre, laplace.gradient, laplace.root], 1);
  const sumSizes = (x: tf.Tensor): tf.Tensor => x.abs().sum(1).reshape([n, 1, 1]);
  const size = all.abs().sum([1, 2], true).add(sumSizes(laplace.misfit));
  const isSound = size.add(sumSizes(diagonal(laplace.root).reciprocal())).less(OVERFLOW.size);
  const centre = tf.where(isSound, laplace.centre, start.mean);
  const root = tf.where(isSound, laplace.root, start.sd.mul(identity(d)));
  const logDiagonal = diagonal(root).log();
  const sd = root.square().sum(1, true).sqrt();
  return {
    frame: packFrame(centre, root),
    features: toColumns([
      logDiagonal,
      sd.log(),
      centre.square().sum(2).sqrt(),
      tf.where(laplace.departures.abs().less(OVERFLOW.size), laplace.departures, OVERFLOW.size).asinh(),
      tf.where(isSound, laplace.gradient, OVERFLOW.feature).asinh(),
      tf.where(isSound, laplace.misfit.expandDims(1), OVERFLOW.feature).asinh(),
    ]),
  };
}

/** The residual z of u = centre + z · root, with logarithmic tails. */
export function laplaceResidual(d: number): Residual {
  function unpack(frame: tf.Tensor): Record<"centre" | "root" | "inverse" | "logDet", tf.Tensor> {
    const [centre, root, inverse, logDet] = tf.split(frame.transpose(), [d, d * d, d * d, 1], 1);
    const square = [-1, d, d];
    return { centre: centre.expandDims(2), root: root.reshape(square), inverse: inverse.reshape(square), logDet };
  }
  return {
    centre: (frame) => frame.slice([0], [d]),
    forward(standard, frame) {
      const { centre, inverse, logDet } = unpack(frame);
      const ratio = tf.matMul(inverse, standard.transpose([1, 0, 2]).sub(centre), true).div(TAIL);
      return {
        value: ratio.asinh().mul(TAIL).transpose([1, 0, 2]),
        logDet: logDet.sub(ratio.square().add(1).log().sum(1).mul(0.5)),
      };
    },
    inverse(value, frame) {
      const { centre, root } = unpack(frame);
      const z = value.div(TAIL).clipByValue(-LARGEST, LARGEST).sinh().mul(TAIL);
      const offset = tf.matMul(root, z.transpose([1, 0, 2]), true);
      return offset.add(centre).transpose([1, 0, 2]);
    },
  };
}
