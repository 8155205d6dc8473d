/**
 * Tensor ops that the networks share.
 *
 * Networks keep features on the first axis and observations and draws on the last, as [features, observations,
 * draws]. Every broadcast and every sum then runs along long contiguous rows, which is where engines are fast.
 */

import * as tf from "@tensorflow/tfjs";
import { type Rows, range } from "../../numerics/rows.ts";
import { LOG_SQRT_2PI } from "../../numerics/special.ts";
import { axisName } from "./tracer/axes.ts";

/** The same values, with no gradient flowing back. */
export function detach(x: tf.Tensor): tf.Tensor {
  tf.backend().incRef(x.dataId);
  return tf.engine().makeTensorFromTensorInfo({ dataId: x.dataId, shape: x.shape, dtype: x.dtype });
}

export const silu: (x: tf.Tensor) => tf.Tensor = tf.customGrad((input, save) => {
  const gate = tf.sigmoid(input as tf.Tensor);
  const value = tf.mul(input as tf.Tensor, gate);
  (save as tf.GradSaveFunc)([gate, value]);
  return { value, gradFunc: (dy: tf.Tensor, [s, y]: tf.Tensor[]) => dy.mul(s.add(y).sub(y.mul(s))) };
});

/**
 * Clips an exponent so that it cannot overflow. A clipped unit keeps only a gradient that leads back inside the range:
 * with no gradient it would be stuck, and with the full one it would be pushed outwards until training diverged.
 */
export function guardedClip(x: tf.Tensor, low: number, high: number): tf.Tensor {
  return tf.customGrad((input, save) => {
    const value = tf.clipByValue(input as tf.Tensor, low, high);
    (save as tf.GradSaveFunc)([value.sub(input as tf.Tensor)]);
    return { value, gradFunc: (dy: tf.Tensor, [inward]: tf.Tensor[]) => dy.sub(dy.mul(dy.mul(inward).step())) };
  })(x);
}

/** Clips to [−30, 0] but passes the whole gradient, which is cheaper. Below −30 it is scaled by e⁻³⁰ anyway. */
const clipExponent: (x: tf.Tensor) => tf.Tensor = tf.customGrad((input) => ({
  value: tf.clipByValue(input as tf.Tensor, -30, 0),
  gradFunc: (dy: tf.Tensor) => dy,
}));

/** exp(x − top), kept well above the subnormal range, where arithmetic is very slow. */
const relativeWeights = (x: tf.Tensor, top: tf.Tensor): tf.Tensor => clipExponent(x.sub(top)).exp();

export function logSumExp(x: tf.Tensor, axis: number): tf.Tensor {
  const top = detach(x).max(axis, true);
  return relativeWeights(x, top).sum(axis, true).log().add(top).squeeze([axis]);
}

export function softmax(x: tf.Tensor): tf.Tensor {
  const weights = relativeWeights(x, detach(x).max(0, true));
  return weights.div(weights.sum(0, true));
}

export function matrix(rows: number, columns: number, at: (i: number, j: number) => number | boolean): tf.Tensor {
  const values = range(rows * columns).map((i) => Number(at(Math.floor(i / columns), i % columns)));
  return tf.tensor(values, [rows, columns]);
}

export const rowsToTensor = ({ count, width, data }: Rows): tf.Tensor => tf.tensor(data, [count, width]);

/** A constant per feature, shaped to broadcast over [features, points]. */
export const perFeature = (values: readonly number[]): tf.Tensor => tf.tensor(values as number[], [values.length, 1]);

/** Multiplies the first axis of `x`, whatever axes follow it. */
export function linear(weights: tf.Tensor, x: tf.Tensor): tf.Tensor {
  const [features, ...rest] = x.shape;
  return tf.matMul(weights, x.reshape([features, -1])).reshape([weights.shape[0], ...rest]);
}

/** Moves [features, R, N] later along its records by `lag`, with zeros coming in. */
export function delay(x: tf.Tensor, lag: number): tf.Tensor {
  // A free axis cannot be sliced, but ONNX trims by a negative padding.
  const isFree = axisName(x.shape[1] as number) !== undefined;
  const padded = padAxis(x, 1, lag, isFree ? -lag : 0);
  return isFree ? padded : padded.slice([0, 0, 0], x.shape);
}

/** Records [features, R, N], with zeros after them up to `size`. That fixes a free R, so that it can be sliced. */
export function padTo(x: tf.Tensor, size: number): tf.Tensor {
  return x.shape[1] === size ? x : tf.engine().runKernel<tf.Tensor>("PadTo", { x }, { axis: 1, size });
}

/** Moves the entries later along the last axis by `lag`, with zeros coming in. */
export function lagged(x: tf.Tensor, lag: number): tf.Tensor {
  return padAxis(x, x.rank - 1, lag, 0).slice(Array(x.rank).fill(0), x.shape);
}

/** exp(−x²), kept well above the subnormal range. */
export const bump = (x: tf.Tensor): tf.Tensor => clipExponent(x.square().neg()).exp();

export const normalCdf = (z: tf.Tensor): tf.Tensor => z.mul(Math.SQRT1_2).erf().mul(0.5).add(0.5);

export function standardNormalLogProb(z: tf.Tensor): tf.Tensor {
  const squares = z.square().sum(0);
  return squares.mul(-0.5).sub(z.shape[0] * LOG_SQRT_2PI);
}

/** The sum of the entries before each one, along the first axis. */
export function sumBefore(x: tf.Tensor): tf.Tensor {
  const lowerTriangle = matrix(x.shape[0], x.shape[0], (i, j) => j < i);
  return linear(lowerTriangle, x);
}

/** One-hot along the first axis: the last of the ascending `starts` that `x` is past, or else the first. */
export function findBin(starts: tf.Tensor, x: tf.Tensor): tf.Tensor {
  const bins = starts.shape[0];
  const head = perFeature(range(bins).map((i) => Number(i === 0))).reshape([bins, ...starts.shape.slice(1).fill(1)]);
  const reached = detach(x).sub(detach(starts).sub(head)).step();
  const differences = matrix(bins, bins, (i, j) => Number(j === i) - Number(j === i + 1));
  return linear(differences, reached);
}

/** A one-hot categorical draw along the first axis, made from one standard normal number. */
export function sampleCategorical(logits: tf.Tensor, noise: tf.Tensor): tf.Tensor {
  const weights = relativeWeights(logits, logits.max(0, true));
  return findBin(sumBefore(weights), normalCdf(noise).mul(weights.sum(0, true)));
}

/** Bounds x smoothly within ±`limit`, and leaves a small x alone. */
export function softLimit(x: tf.Tensor, limit: number): tf.Tensor {
  const relative = x.mul(1 / limit);
  return relative.tanh().mul(limit);
}

export const identity = (size: number): tf.Tensor => matrix(size, size, (i, j) => i === j);

export const sumTensors = (terms: readonly tf.Tensor[]): tf.Tensor => terms.reduce((sum, term) => sum.add(term));

/** Pads one axis with `value`. */
export function padAxis(x: tf.Tensor, axis: number, before: number, after: number, value = 0): tf.Tensor {
  const paddings = x.shape.map((_, k): [number, number] => (k === axis ? [before, after] : [0, 0]));
  return tf.pad(x, paddings, value);
}

export const FLOAT32_MAX = 3.4e38;
