/**
 * Summary statistics of the residuals at a posterior draw. There, the residuals have the law that they have at the true
 * parameters, whatever the design (Johnson 2007). Each statistic is scaled so that its law hardly depends on the number
 * of records either.
 */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../../numerics/rows.ts";
import type { Statistic } from "../../../problem/observation.ts";
import { type NormalPrediction, standardise } from "../../fit/emulator/prediction.ts";
import { splitGiven } from "../../fit/emulator/recordwise.ts";
import type { Segment } from "../../fit/emulator/segments.ts";
import type { Observed } from "../../fit/preprocess/observation.ts";
import { bump, matrix } from "../../tensors/ops.ts";

export interface ResidualStatistic extends Statistic {
  /** Only a large value counts against the model, since a design with few distinct points gives a small one. */
  readonly isOneSided?: boolean;
}

/** Bumps along a given value, at each of these resolutions. A misfit shows as residuals of one sign under a bump. */
const BUMPS = [3, 9];
/** Added to a bump's squared weights, so that one with no record under it gives 0. */
const LEAST_WEIGHT = 0.25;
/** Keeps powers of a residual within float32, and a lone outlier out of the statistics of the whole. */
const LIMITS = { any: 1e6, shape: 6 };
/** Correlations grow with the square of the columns, so wide records go without. */
const MOST_CORRELATED = 6;

const listPairs = (columns: number): number[][] =>
  columns > MOST_CORRELATED ? [] : range(columns).flatMap((a) => range(a).map((b) => [b, a]));

export function nameResidualStatistics({ names, length, given }: Segment): ResidualStatistic[] {
  if (length === 1) return names.map(({ name, field }) => ({ name: `the residual of ${name}`, field }));
  const each = (describe: (name: string) => string, isOneSided = false): ResidualStatistic[] =>
    names.map(({ name, field }) => ({ name: describe(name), field, isOneSided }));
  const along = given ? given.names.join(", ") : "its length";
  return [
    ...["mean", "spread", "skew", "kurtosis"].flatMap((kind) =>
      each((name) => `the ${kind} of the residuals of ${name}`),
    ),
    ...["lowest", "highest"].flatMap((kind) => each((name) => `the ${kind} residual of ${name}`, true)),
    ...each((name) => `a pattern in the residuals of ${name} along ${along}`, true),
    ...each((name) => `a change in the scatter of ${name} along ${along}`, true),
    ...listPairs(names.length).map(([a, b]) => ({
      name: `the correlation of the residuals of ${names[a].name} and ${names[b].name}`,
      field: names[b].field,
    })),
  ];
}

/** Each record's weight under each bump, [N, length, bumps]. */
function weighRecords(segment: Segment, observed: Observed, zeros: tf.Tensor): tf.Tensor {
  const { given, length } = segment;
  const ranges = given?.ranges ?? [[0, length - 1]];
  const positions = (): tf.Tensor => zeros.add(tf.tensor(range(length))).expandDims(2);
  const features = given ? splitGiven(segment, segment.read(observed).transpose())[1] : undefined;
  const bumps = ranges.flatMap(([low, high], feature) =>
    BUMPS.flatMap((count) => range(count).map((k) => ({ feature, low, k, rate: (count - 1) / (high - low || 1) }))),
  );
  const rates = matrix(ranges.length, bumps.length, (j, i) => (bumps[i].feature === j ? bumps[i].rate : 0));
  const flat = (features?.transpose([1, 2, 0]) ?? positions()).reshape([-1, ranges.length]);
  const offsets = tf.matMul(flat, rates).sub(tf.tensor(bumps.map(({ low, k, rate }) => rate * low + k)));
  return bump(offsets).reshape([-1, length, bumps.length]);
}

/** From a prediction at one point: the residuals and their presence, each [N, columns, length]. */
export function readResiduals(
  { columns, length }: Segment,
  prediction: NormalPrediction,
): Record<"z" | "present", tf.Tensor> {
  const z = standardise(prediction).clipByValue(-LIMITS.any, LIMITS.any).reshape([-1, columns, length]);
  return { z, present: prediction.present?.reshape(z.shape) ?? z.onesLike() };
}

/** Gives [statistics, N], in the order of `nameResidualStatistics`. */
export function computeResidualStatistics(
  segment: Segment,
  prediction: NormalPrediction,
  observed: Observed,
): tf.Tensor {
  const { z, present } = readResiduals(segment, prediction);
  if (segment.length === 1) return z.squeeze([2]).transpose();
  const count = present.sum(2, true).maximum(1);
  const root = count.sqrt();
  const average = (terms: tf.Tensor): tf.Tensor => terms.sum(2, true).div(count);
  const largest = count.add(1).log().mul(2).sqrt();
  const limited = z.clipByValue(-LIMITS.shape, LIMITS.shape);
  const weights = weighRecords(segment, observed, z.slice([0, 0], [-1, 1]).squeeze([1]).zerosLike());
  const norms = tf.matMul(present, weights.square()).add(LEAST_WEIGHT).sqrt();
  const scan = (terms: tf.Tensor): tf.Tensor => tf.matMul(terms, weights).div(norms).abs().max(2, true);
  const [sizes, squares] = [limited.abs(), limited.square()];
  const statistics = [
    average(z).mul(root),
    // The cube root makes χ² nearly normal (Wilson and Hilferty 1931).
    average(z.square()).add(1e-6).log().div(3).exp().sub(1).mul(root),
    average(limited.mul(squares.sub(3))).mul(root),
    average(squares.mul(squares.sub(6)).add(present.mul(3))).mul(root),
    z.neg().max(2, true).sub(largest),
    z.max(2, true).sub(largest),
    scan(limited),
    scan(sizes.sub(average(sizes)).mul(present)),
  ];
  const pairs = listPairs(segment.columns).map(([a, b]) => {
    const [left, right, size] = [
      limited.slice([0, a], [-1, 1]),
      limited.slice([0, b], [-1, 1]),
      root.slice([0, a], [-1, 1]),
    ];
    return left.mul(right).sum(2, true).div(size);
  });
  return tf
    .concat([...statistics, ...pairs], 1)
    .squeeze([2])
    .transpose();
}
