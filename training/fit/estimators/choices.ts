/**
 * Adds parameters with a few possible values to any estimator:
 *
 *     q(θ, c | x) = q(c₁ | x) · q(c₂ | c₁, x) ⋯ q(θ | c, x)
 *
 * Each choice is a softmax of the summary, and then alters the summary for whatever follows it. So the estimator
 * sees each draw as an observation of its own. The choices are the last rows of θ, as indices.
 */

import * as tf from "@tensorflow/tfjs";
import { dense } from "../../tensors/layers.ts";
import { logSumExp, matrix, sampleCategorical, silu, sumTensors } from "../../tensors/ops.ts";
import type { Weights } from "../../tensors/weights.ts";
import type { Context, Estimator, Head, Loss } from "./estimator.ts";

/** A residual block of the summary, which a one-hot choice scales and shifts. */
function choiceBlock(weights: Weights, count: number, width: number): (h: tf.Tensor, chosen: tf.Tensor) => tf.Tensor {
  const film = dense(weights, count, 2 * width, { gain: 0.3 * Math.sqrt(count), bias: (i) => Number(i < width) });
  const inner = dense(weights, width, width, { hidden: true });
  const outer = dense(weights, width, width, { gain: 0.5, hidden: true });
  return (h, chosen) => {
    const [gain, bias] = tf.split(film(chosen), 2);
    return h.add(outer(silu(inner(h).mul(gain).add(bias))));
  };
}

/** `sizes.parameters` counts only the continuous parameters, and may be 0. */
export function withChoices(estimator: Estimator, counts: readonly number[]): Estimator {
  if (counts.length === 0) return estimator;
  return (weights, sizes) => {
    const { parameters: d, summary: width } = sizes;
    const inner = d > 0 ? estimator(weights, sizes) : undefined;
    const stages = counts.map((count, i) => ({
      indices: () => matrix(count, 1, (k) => k),
      logitsLayer: dense(weights, width, count, { gain: 0 }),
      condition: inner || i < counts.length - 1 ? choiceBlock(weights, count, width) : (h: tf.Tensor) => h,
    }));

    /** Runs the choices in turn over all M = N · S points. `pick` gives each one as one-hot. */
    function runChoices(context: Context, like: tf.Tensor, pick: (logits: tf.Tensor, i: number) => tf.Tensor): Context {
      const zeros = like.slice([0], [1]).zerosLike();
      const perPoint = (x: tf.Tensor): tf.Tensor => x.expandDims(2).add(zeros).reshape([x.shape[0], -1]);
      let summary = perPoint(context.summary);
      for (const [i, { logitsLayer, condition }] of stages.entries())
        summary = condition(summary, pick(logitsLayer(summary), i));
      return { summary, guess: perPoint(context.guess) };
    }
    const pickRow = (x: tf.Tensor, row: number): tf.Tensor => x.slice([row], [1]).reshape([1, -1]);
    const pickFirstRows = (x: tf.Tensor, rows: number): tf.Tensor => x.slice([0], [rows]).reshape([rows, -1, 1]);

    /** The log probability of the choices, plus what `rest` makes of the continuous part. */
    function score(theta: tf.Tensor, context: Context, rest?: Head["logProb"]): tf.Tensor {
      const terms: tf.Tensor[] = [];
      const given = runChoices(context, theta, (logits, i) => {
        const offsets = pickRow(theta, d + i).sub(stages[i].indices());
        const chosen = tf.sub(1, offsets.abs()).relu();
        terms.push(chosen.mul(logits).sum(0).sub(logSumExp(logits, 0)));
        return chosen;
      });
      if (rest) terms.push(rest(pickFirstRows(theta, d), given).reshape([-1]));
      return sumTensors(terms).reshape(theta.shape.slice(1));
    }

    const innerNoise = inner?.noise ?? 0;
    const head: Head = {
      noise: innerNoise + counts.length,
      passes: inner?.passes ?? 1,
      sample(context, noise) {
        const drawn: tf.Tensor[] = [];
        const given = runChoices(context, noise, (logits, i) => {
          const chosen = sampleCategorical(logits, pickRow(noise, innerNoise + i));
          drawn.push(chosen.mul(stages[i].indices()).sum(0, true));
          return chosen;
        });
        if (inner) drawn.unshift(inner.sample(given, pickFirstRows(noise, innerNoise)).reshape([d, -1]));
        return tf.concat(drawn).reshape([d + counts.length, ...noise.shape.slice(1)]);
      },
    };
    const objective = inner?.objective;
    if (!objective) return { ...head, logProb: (theta, context) => score(theta, context, inner?.logProb) };
    const addChoices =
      (own: Loss): Loss =>
      (theta, context, noise) =>
        score(theta, context, (values, given) => own(values, given, noise).neg()).neg();
    const [loss, validation] = [addChoices(objective.loss), objective.score && addChoices(objective.score)];
    return { ...head, objective: { noise: objective.noise, loss, score: validation } };
  };
}
