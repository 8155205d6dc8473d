/** What an emulator says of one segment of N observations, at S points in parameter space for each. */

import * as tf from "@tensorflow/tfjs";
import { LOG_SQRT_2PI } from "../../../numerics/special.ts";
import { guardedClip } from "../../tensors/ops.ts";
import type { Weights } from "../../tensors/weights.ts";
import type { Segment } from "./segments.ts";

/** Shapes are [N, 1, V] for what was observed, and [N, S, V] for what is predicted. */
interface Masked {
  /** 1 for a value and 0 for none. Absent where every value is there. */
  readonly present: tf.Tensor | undefined;
}

/** Each value is normal on the standard scale. */
export interface NormalPrediction extends Masked {
  readonly value: tf.Tensor;
  readonly centre: tf.Tensor;
  readonly logSpread: tf.Tensor;
  /** For counts: their deviance residuals in place of the values, under which a normal likelihood is Poisson's. */
  readonly asDeviance?: () => NormalPrediction;
}

/** Each record of a set has a density. */
export interface DensityPrediction extends Masked {
  readonly logProb: tf.Tensor;
}

export type Prediction = NormalPrediction | DensityPrediction;

/** What the shared network makes of the points. Each has a row for each of the N · S points. */
export interface PointFeatures {
  /** A 1, and then the parameters on their own scales. */
  readonly linear: tf.Tensor;
  readonly narrow: tf.Tensor;
  readonly wide: tf.Tensor;
}

export type FeatureSizes = Record<keyof PointFeatures, number>;

/** Takes a segment's values [N, columns · length], and computes once whatever does not depend on the parameters. */
export type Output = (values: tf.Tensor) => (features: PointFeatures) => Prediction;

/** A layer that starts at its bias. It maps the last axis, since here the values make the long rows. */
export function outputLayer(
  weights: Weights,
  inputs: number,
  outputs: number,
  { gain = 0, bias: offset }: { readonly gain?: number; readonly bias?: (output: number) => number } = {},
): (x: tf.Tensor) => tf.Tensor {
  const kernel = weights.declare([inputs, outputs], { spread: gain / Math.sqrt(inputs) });
  const bias = weights.declare([1, outputs], { offset });
  return (x) => tf.matMul(x, kernel()).add(bias());
}

export const perValue = (values: ArrayLike<number>): tf.Tensor =>
  tf.tensor(Float32Array.from(values), [1, values.length]);

/** A number for each column, repeated for each of its records. */
export const byColumn = ({ length }: Segment, values: readonly number[]): number[] =>
  values.flatMap((value) => Array<number>(length).fill(value));

/** Zeros in the gaps, and a mask of the values that are emulated. */
export function maskGaps(segment: Segment, values: tf.Tensor): { value: tf.Tensor } & Masked {
  const all = values.expandDims(1);
  const { hasGaps, time, floors } = segment;
  const isEmulated = floors.map((_, j) => Number(j !== time));
  const emulated = time === undefined ? undefined : perValue(byColumn(segment, isEmulated));
  if (!hasGaps) return { value: all, present: emulated && all.zerosLike().add(emulated) };
  const isValue = all.equal(all);
  const present = tf.cast(isValue, "float32");
  return { value: tf.where(isValue, all, 0), present: emulated ? present.mul(emulated) : present };
}

/** Keeps a log spread above its floor, and its exponential finite. */
export function floored(logSpread: tf.Tensor, floors: readonly number[]): tf.Tensor {
  const [least, greatest] = [Math.min(...floors), Math.max(...floors)].map(Math.log);
  if (least === greatest) return guardedClip(logSpread, least, 8);
  const logFloors = perValue(floors.map(Math.log));
  return guardedClip(logSpread.sub(logFloors), 0, 22).add(logFloors);
}

export const masked = (terms: tf.Tensor, { present }: Masked): tf.Tensor => (present ? terms.mul(present) : terms);

/** Standardised residuals, with 0 where there is no value. */
export const standardise = (prediction: NormalPrediction): tf.Tensor =>
  masked(prediction.value.sub(prediction.centre).mul(prediction.logSpread.neg().exp()), prediction);

/** The form of a prediction whose likelihood is nearest to the true one. */
export const preferDeviance = (prediction: Prediction): Prediction =>
  ("centre" in prediction && prediction.asDeviance?.()) || prediction;

/** All the normal predictions as one, so that what follows takes fewer nodes. */
export function joinNormal(predictions: readonly Prediction[]): Prediction[] {
  const normal = predictions.filter((each) => "centre" in each);
  if (normal.length < 2) return [...predictions];
  const join = (pick: (each: NormalPrediction) => tf.Tensor): tf.Tensor => tf.concat(normal.map(pick), 2);
  const keys = ["value", "centre", "logSpread"] as const;
  const [value, centre, logSpread] = keys.map((key) => join((each) => each[key]));
  const hasMask = normal.some(({ present }) => present);
  const present = hasMask ? join((each) => each.present ?? each.value.onesLike()) : undefined;
  return [{ value, centre, logSpread, present }, ...predictions.filter((each) => "logProb" in each)];
}

/** [N, S], for the values on the standard scale. */
export function logLikelihood(prediction: Prediction): tf.Tensor {
  const terms =
    "logProb" in prediction
      ? prediction.logProb
      : standardise(prediction).square().mul(-0.5).sub(prediction.logSpread).sub(LOG_SQRT_2PI);
  return masked(terms, prediction).sum(2);
}
