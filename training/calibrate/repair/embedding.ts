/** μ(s): the mean features of a set's records, given a summary s and what else is observed. */

import * as tf from "@tensorflow/tfjs";
import type { Rows } from "../../../numerics/rows.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { holdOut, minimise } from "../../fit/optimise/minimise.ts";
import type { Reporter } from "../../progress.ts";
import { openStream } from "../../streams.ts";
import { staggeredBias } from "../../tensors/layers.ts";
import { linear } from "../../tensors/ops.ts";
import { Weights } from "../../tensors/weights.ts";

/** Summaries [D, N] and the rest [G, N] to μ [K, N], and its Jacobian [K, D, N], which is made only on request. */
export type Embedding = (summary: tf.Tensor, given: tf.Tensor) => { mean: tf.Tensor; jacobian(): tf.Tensor };

const HIDDEN = 64;

export interface EmbeddingExamples {
  readonly summaries: Rows;
  readonly given: Rows;
  readonly features: Rows;
  /** A larger set has less noisy features, and counts for more. */
  readonly sizes: Rows;
}

export async function fitEmbedding(
  engine: Engine,
  { summaries, given, features, sizes }: EmbeddingExamples,
  seed: number,
  reporter: Reporter,
): Promise<Embedding> {
  const d = summaries.width;
  const weights = new Weights(openStream(seed, "weights", 5));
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
  const steps = Math.round(Math.min(4000, 200 + summaries.count / 4));
  const { values } = await minimise({
    engine,
    objective: { weights, loss },
    ...holdOut([summaries, given, features, sizes], 1000),
    schedule: { steps, batch: 128, rate: 0.01, decay: 0.002, orthogonal: true },
    seed,
    onStep: (step) => reporter.progress?.("Learning the records' distribution", step, steps),
  });
  return (summary, rest) => weights.frozen(values, () => embed(summary, rest));
}

/** What `closestSummaries` needs at each trial summary, with observations first. `features` is z̄, [K, N]. */
export function distanceTerms(
  { mean, jacobian }: ReturnType<Embedding>,
  features: tf.Tensor,
): Record<string, tf.Tensor> {
  const miss = mean.sub(features);
  const slopes = jacobian().transpose([2, 1, 0]);
  const length = mean.square().sum(0);
  return {
    distance: miss.square().sum(0),
    // Both are halved, which leaves a Gauss–Newton step as it is.
    gradient: tf.matMul(slopes, miss.transpose().expandDims(2)),
    curvature: tf.matMul(slopes, slopes, false, true),
    overlap: mean.mul(features).sum(0).div(length.maximum(1e-6)),
    // The variance of one record's features, which is what the distance comes to by chance.
    spread: tf.sub(1, length).maximum(0.02),
  };
}
