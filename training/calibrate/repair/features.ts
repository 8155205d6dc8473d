/** Random Fourier features (Rahimi and Recht 2007): cos ωᵀx and sin ωᵀx, whose inner product nears a Gaussian kernel. */
import * as tf from "@tensorflow/tfjs";
import type { Generator } from "../../../numerics/generator.ts";
import { getRow, type Rows, range } from "../../../numerics/rows.ts";
import { computeQuantiles } from "../../../numerics/statistics.ts";
import { linear, matrix } from "../../tensors/ops.ts";

const FREQUENCIES = 96;
export const FEATURES = 2 * FREQUENCIES;
/** As shares of the median distance between records. A narrow kernel sees fine structure, and discounts near outliers. */
const BANDWIDTHS = [1, 0.6, 0.35];
/** Random pairs of records that the median distance is estimated from. */
const PAIRS = 2000;

/** Gives the map from scaled records [values, …] to features [FEATURES, …], whose squares sum to 1. */
export function createFourierFeatures(records: Rows, generator: Generator): (values: tf.Tensor) => tf.Tensor {
  const pickRecord = (): Float32Array => getRow(records, Math.floor(generator.uniform() * records.count));
  const distances = range(PAIRS).map(() => {
    const other = pickRecord();
    return Math.hypot(...pickRecord().map((value, j) => value - other[j]));
  });
  // Records with few possible values often coincide.
  const [median = 1] = computeQuantiles(distances.filter(Boolean), [0.5]);
  const normals = generator.normals(FREQUENCIES * records.width);
  const frequencyAt = (k: number, j: number): number =>
    normals[k * records.width + j] / (median * BANDWIDTHS[k % BANDWIDTHS.length]);
  return (values) => {
    const phases = linear(matrix(FREQUENCIES, records.width, frequencyAt), values);
    return tf.concat([phases.cos(), phases.sin()]).mul(FREQUENCIES ** -0.5);
  };
}
