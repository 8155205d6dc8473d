/**
 * Given values as an emulator's inputs. Each comes on a linear scale, in which a regression is exact, and on a
 * logarithmic one, in which an error bar adds to the log spread and a grid over many decades is resolved.
 */

import * as tf from "@tensorflow/tfjs";
import { createRows, getRow, type Rows, range } from "../../../numerics/rows.ts";
import { computeMoments, computeQuantiles } from "../../../numerics/statistics.ts";
import { type AsinhTransform, applyTransforms, fitTransforms } from "../../tensors/asinh.ts";
import type { Observed } from "../preprocess/observation.ts";
import type { Columns } from "./sources.ts";

export interface GivenFeatures {
  /** The first features are the columns on their linear scales, and these are their names. */
  readonly names: readonly string[];
  readonly count: number;
  /** Each feature's least and greatest simulated value. */
  readonly ranges: readonly (readonly [number, number])[];
  /** [count, length, N], with 0 past the last record. */
  read(observed: Observed): tf.Tensor;
}

/** Nats per value that a curved transform must gain. A column with zeros or both signs otherwise stays linear alone. */
const LEAST_CURVE_GAIN = 0.05;
/** Over a smaller ratio, a logarithm is too near to linear to add anything. */
const LEAST_RATIO = 2;
/** An asinh whose scale is this share of the least value is a logarithm, to float32's precision. */
const LOGARITHMIC = 1e-3;
/**
 * Where the lowest `share` of the values span over this `ratio`, they thin out towards 0, and a request may hold 0 itself.
 * A logarithm would put that far from all that was trained on, so the feature is linear for the lowest `linearShare`.
 */
const NEAR_ZERO = { share: 0.03, ratio: 2, linearShare: 0.2 };
/** No feature is larger, so that values far outside the trained range still give finite answers. */
const LIMIT = 50;

export function listKnownValues(sample: Rows, column: number, length: number): Float32Array {
  const values = new Float32Array(sample.count * length);
  for (let i = 0; i < sample.count; i++)
    values.set(getRow(sample, i).subarray(column * length, (column + 1) * length), i * length);
  return values.filter((value) => !Number.isNaN(value));
}

function fitCurved(values: Float32Array): AsinhTransform | undefined {
  const [least, greatest] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b), values[0]));
  if (values.every((value) => value === least || value === greatest)) return undefined;
  if (least <= 0) return fitTransforms(createRows(values.length, 1, values), LEAST_CURVE_GAIN).find((t) => !t.isLinear);
  if (greatest < LEAST_RATIO * least) return undefined;
  const [nearLeast, knee] = computeQuantiles(values, [NEAR_ZERO.share, NEAR_ZERO.linearShare]);
  const scale = nearLeast > NEAR_ZERO.ratio * least ? knee : LOGARITHMIC * least;
  const { mean, sd } = computeMoments(values.map((value) => Math.asinh(value / scale)));
  const [low, high] = [least, greatest].map((value) => (Math.asinh(value / scale) - mean) / sd);
  return { centre: 0, scale, mean, sd, isLinear: false, low, high };
}

/** Whether some column ascends or descends through every run's records, and so tells where a record lies. */
export function hasSortedColumn(sample: Rows, length: number): boolean {
  const isSorted = (column: number, sign: number): boolean =>
    range(sample.count).every((i) => {
      const values = getRow(sample, i).subarray(column * length, (column + 1) * length);
      const known = values.filter((value) => !Number.isNaN(value));
      const varies = known.length < 2 || known[0] !== known[known.length - 1];
      return varies && known.every((value, r) => r === 0 || sign * (value - known[r - 1]) >= 0);
    });
  return range(sample.width / length).some((column) => isSorted(column, 1) || isSorted(column, -1));
}

/** `sample` has the columns' simulated values, [columns · length] for each run. */
export function fitGivenFeatures({ names, raw }: Columns, sample: Rows, length: number): GivenFeatures {
  const columns = names.map((_, j) => listKnownValues(sample, j, length));
  const linear = columns.flatMap((values) => fitTransforms(createRows(values.length, 1, values), Infinity));
  const curved = columns.flatMap((values, column) => {
    const transform = fitCurved(values);
    return transform ? { column, transform } : [];
  });
  const transforms = curved.map(({ transform }) => transform);
  const count = linear.length + curved.length;
  return {
    names: names.map(({ name }) => name),
    count,
    ranges: [...linear, ...transforms].map(({ low, high }) => [low, high]),
    read(observed) {
      const flat = raw(observed).reshape([names.length, -1]);
      const isValue = flat.equal(flat);
      const values = tf.where(isValue, flat, 0);
      const parts = [applyTransforms(linear, values).value];
      const chosen = curved.map(({ column }) => column);
      if (curved.length > 0) parts.push(applyTransforms(transforms, tf.gather(values, chosen)).value);
      const features = tf.concat(parts).clipByValue(-LIMIT, LIMIT);
      return features.mul(tf.cast(isValue, "float32").slice([0], [1])).reshape([count, length, -1]);
    },
  };
}
