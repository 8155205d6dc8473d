/** Random Fourier features of a record: cosines and sines whose inner product approximates a Gaussian kernel. */
import * as tf from "@tensorflow/tfjs";
import type { Generator } from "../../../numerics/generator.ts";
import { getRow, type Rows, range } from "../../../numerics/rows.ts";
import { computeQuantiles } from "../../../numerics/statistics.ts";
import { linear, matrix } from "../../tensors/ops.ts";

const FREQUENCIES = 96;
export const FEATURES = 2 * FREQUENCIES;
/** As shares of the median distance between records. A narrow kernel sees fine structure, and forgets near outliers. */
const BANDWIDTHS = [1, 0.6, 0.35];

/** Gives the map from scaled records [values, …] to features [FEATURES, …], whose squares sum to 1. */
export function fourierFeatures(records: Rows, generator: Generator): (values: tf.Tensor) => tf.Tensor {
  const anyRecord = (): Float32Array => getRow(records, Math.floor(generator.uniform() * records.count));
  const distances = range(2000).map(() => {
    const other = anyRecord();
    return Math.hypot(...anyRecord().map((value, j) => value - other[j]));
  });
  // Records with few possible values often coincide.
  const [median = 1] = computeQuantiles(distances.filter(Boolean), [0.5]);
  const normals = generator.normals(FREQUENCIES * records.width);
  return (values) => {
    const frequencies = matrix(
      FREQUENCIES,
      records.width,
      (k, j) => normals[k * records.width + j] / (median * BANDWIDTHS[k % BANDWIDTHS.length]),
    );
    const phases = linear(frequencies, values);
    return tf.concat([phases.cos(), phases.sin()]).mul(FREQUENCIES ** -0.5);
  };
}
