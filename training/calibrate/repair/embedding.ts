/** μ(s): the mean features z̄ of a set's n records, given a summary s and what else is observed. Minimises n ‖μ − z̄‖². */

import * as tf from "@tensorflow/tfjs";
import type { Rows } from "../../../numerics/rows.ts";
import { staggeredBias } from "../../tensors/layers.ts";
import { linear } from "../../tensors/ops.ts";
import { createWeights, type FitContext, fitAuxiliary } from "../auxiliary.ts";

/** Summaries [D, N] and the rest [G, N] to μ [K, N], and its Jacobian [K, D, N], which is made only on request. */
export type Embedding = (summary: tf.Tensor, given: tf.Tensor) => { mean: tf.Tensor; jacobian(): tf.Tensor };

const HIDDEN = 64;
const SCHEDULE = { leastSteps: 200, rowsPerStep: 4, mostSteps: 4000, decay: 0.002, orthogonal: true };
/** Floors on ‖μ‖² and on the variance of one record's features, both of which become divisors. */
const LEAST = { squaredLength: 1e-6, variance: 0.02 };

/** Each set's mean features, what else is observed, and its size. A larger set is less noisy, and counts for more. */
export type SetFeatures = Record<"features" | "given" | "size", Rows>;

export async function fitEmbedding(context: FitContext, summaries: Rows, sets: SetFeatures): Promise<Embedding> {
  const { features, given } = sets;
  const d = summaries.width;
  const weights = createWeights(context.seed, "embedding");
  const entry = weights.declare([HIDDEN, d], { spread: 0.7 / Math.sqrt(d) });
  const beside = weights.declare([HIDDEN, given.width], { spread: 0.1 / Math.sqrt(given.width) });
  const middle = weights.declare([HIDDEN, HIDDEN], { spread: 1 / Math.sqrt(HIDDEN), hidden: true });
  const last = weights.declare([features.width, HIDDEN]);
  const biases = [HIDDEN, HIDDEN, features.width].map((size, layer) =>
    weights.declare([size, 1], { offset: (i) => (layer === 0 ? staggeredBias(i) : 0) }),
  );
  const gain = features.width ** -0.5;
  const embed: Embedding = (summary, rest) => {
    const [into, across, out] = [entry(), middle(), last().mul(gain)];
    const first = linear(into, summary).add(linear(beside(), rest)).add(biases[0]()).tanh();
    const second = linear(across, first).add(biases[1]()).tanh();
    const slope = (h: tf.Tensor): tf.Tensor => tf.sub(1, h.square()).expandDims(1);
    return {
      mean: linear(out, second).add(biases[2]().mul(gain)),
      jacobian: () => linear(out, linear(across, into.expandDims(2).mul(slope(first))).mul(slope(second))),
    };
  };
  const loss = (summary: tf.Tensor, rest: tf.Tensor, target: tf.Tensor, size: tf.Tensor): tf.Tensor =>
    embed(summary, rest).mean.sub(target).square().mul(size).sum(0);
  const tables = [summaries, given, features, sets.size];
  const stage = "Learning the records' distribution";
  const withFitted = await fitAuxiliary(context, { weights, loss }, tables, SCHEDULE, stage);
  return (summary, rest) => withFitted(() => embed(summary, rest));
}

/** What `closestSummaries` needs at each trial summary, with observations first. `features` is z̄, [K, N]. */
export function traceDistance({ mean, jacobian }: ReturnType<Embedding>, features: tf.Tensor): tf.NamedTensorMap {
  const miss = mean.sub(features);
  const slopes = jacobian().transpose([2, 1, 0]);
  const length = mean.square().sum(0);
  return {
    distance: miss.square().sum(0),
    // Both are halved, which leaves a Gauss–Newton step as it is.
    gradient: tf.matMul(slopes, miss.transpose().expandDims(2)),
    curvature: tf.matMul(slopes, slopes, false, true),
    overlap: mean.mul(features).sum(0).div(length.maximum(LEAST.squaredLength)),
    // The variance of one record's features, which is what the distance comes to by chance.
    spread: tf.sub(1, length).maximum(LEAST.variance),
  };
}
