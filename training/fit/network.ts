import * as tf from "@tensorflow/tfjs";
import { range } from "../../numerics/rows.ts";
import { InputError } from "../../problem/errors.ts";
import { type RecordsShape, SUMMARY_WIDTH } from "../fields/kind.ts";
import { findRecordsKind } from "../fields/registry.ts";
import { openStream } from "../streams.ts";
import { encoder } from "../tensors/encoder.ts";
import { detach, perFeature } from "../tensors/ops.ts";
import { Weights } from "../tensors/weights.ts";
import type { Architecture } from "./candidates.ts";
import { coveragePenalty, PENALTY_DRAWS } from "./coverage-penalty.ts";
import { withCentring } from "./estimators/centring.ts";
import { withChoices } from "./estimators/choices.ts";
import type { Context, Estimator, Head, Loss } from "./estimators/estimator.ts";
import type { Objective } from "./optimise/step.ts";

/**
 * Summary networks, an encoder and an estimator's head. As an objective, it takes a table of parameters, one of
 * features, and one for each set or series.
 */
export interface Network extends Objective {
  /** Features [F, N], which end with the linear stage's guess, and records, to what the head is conditioned on. */
  encode(features: tf.Tensor, records: readonly tf.Tensor[]): Context;
  readonly head: Head;
  readonly contextSizes: readonly [summary: number, guess: number];
}

export interface NetworkOptions {
  readonly estimator: Estimator;
  readonly architecture: Architecture;
  /** How many parameters are continuous, which of those are angles, and how many values each of the others has. */
  readonly parameters: { readonly continuous: number; readonly angles?: number[]; readonly choices: readonly number[] };
  readonly features: number;
  readonly collections: readonly RecordsShape[];
  readonly seed: number;
  /** The weight of the coverage penalty. Default 0. */
  readonly penalty?: number | undefined;
}

export function buildNetwork(options: NetworkOptions): Network {
  const { estimator, architecture, parameters, features, collections, seed, penalty = 0 } = options;
  const { width, capacity, rawGain } = architecture;
  const weights = new Weights(openStream(seed, "weights"));
  const summaries = collections.map((shape) => findRecordsKind(shape.kind).network(weights, shape));
  const inputs = features + collections.length * SUMMARY_WIDTH;
  const body = encoder(weights, inputs, architecture);
  const sizes = { parameters: parameters.continuous, summary: width, capacity };
  const head = withCentring(withChoices(estimator, parameters.choices), parameters.angles ?? [])(weights, sizes);
  const { logProb } = head;
  if (penalty > 0 && !logProb)
    throw new InputError("coveragePenalty", "The coverage penalty needs an estimator with a density.");
  const guesses = Math.max(1, parameters.continuous);

  const encode: Network["encode"] = (x, records) => {
    const learned = records.map((input, i) => summaries[i](input));
    const gains = perFeature(range(inputs).map((i) => (i < inputs - guesses ? rawGain : 1)));
    return { summary: body(tf.concat([...learned, x]).mul(gains)), guess: x.slice([features - guesses]) };
  };
  function encodeTables(x: tf.Tensor, rest: readonly tf.Tensor[]): Context {
    const records = collections.map((shape, i) => rest[i].reshape([1 + shape.features, shape.max, -1]));
    return encode(x, records);
  }
  const onTables =
    (own: Loss): Objective["loss"] =>
    (theta, x, ...rest) =>
      own(theta.expandDims(2), encodeTables(x, rest), rest[collections.length].expandDims(2));
  function computeHeadLoss(theta: tf.Tensor, context: Context, extra: tf.Tensor): tf.Tensor {
    if (head.objective) return head.objective.loss(theta.expandDims(2), context, extra.expandDims(2));
    if (!logProb) throw new TypeError("An estimator needs a logProb or an objective.");
    if (penalty === 0) return logProb(theta.expandDims(2), context).neg();
    const [jitter, noise] = tf.split(extra, [1, head.noise * PENALTY_DRAWS]);
    const draws = detach(head.sample(context, noise.reshape([head.noise, PENALTY_DRAWS, -1]).transpose([0, 2, 1])));
    const logProbs = logProb(tf.concat([theta.expandDims(2), draws], 2), context).transpose();
    const penalties = coveragePenalty(logProbs, jitter.squeeze([0])).mul(penalty);
    return penalties.sub(logProbs.slice([0], [1]).squeeze([0]));
  }
  return {
    weights,
    score: head.objective?.score && onTables(head.objective.score),
    encode,
    head,
    contextSizes: [width, guesses],
    noise: penalty > 0 ? 1 + head.noise * PENALTY_DRAWS : head.objective?.noise,
    loss(theta, x, ...rest) {
      const context = encodeTables(x, rest);
      const loss = computeHeadLoss(theta, context, rest[collections.length]);
      const auxiliary = head.auxiliaryLoss?.(theta, context);
      // It adds a gradient and no value, so that the loss still compares with any other candidate's.
      return auxiliary ? loss.add(auxiliary.sub(detach(auxiliary)).reshape(loss.shape)) : loss;
    },
  };
}
