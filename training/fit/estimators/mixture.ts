/**
 * A mixture density network (Bishop 1994; Papamakarios and Murray 2016):
 *
 *     q(θ | x) = Σₖ πₖ(x) · N(θ; μₖ(x), Σₖ(x))
 *
 * All of the network runs once per observation. A draw picks a component and applies its matrix.
 */
import * as tf from "@tensorflow/tfjs";
import { dense } from "../../tensors/layers.ts";
import { logSumExp, sampleCategorical, standardNormalLogProb } from "../../tensors/ops.ts";
import type { Estimator } from "./estimator.ts";
import { gaussians } from "./gaussians.ts";

/** A component's size grows with the square of the dimension, so larger problems get fewer. */
const countComponents = (d: number): number => Math.max(2, Math.min(24, Math.round(300 / (1 + (d * (d + 3)) / 2))));

export const mixture: Estimator = (weights, sizes) => {
  const d = sizes.parameters;
  const count = sizes.capacity === "lean" ? 1 : countComponents(d);
  const logitsLayer = dense(weights, sizes.summary, count, { gain: 0 });
  const computeComponents = gaussians(weights, sizes, count);
  return {
    noise: d + 1,
    passes: 1,
    logProb(theta, context) {
      const logits = logitsLayer(context.summary).expandDims(2);
      const { z, logDet } = computeComponents(context).whiten(theta);
      return logSumExp(standardNormalLogProb(z).add(logits.add(logDet)), 0).sub(logSumExp(logits, 0));
    },
    sample(context, noise) {
      const [, n, draws] = noise.shape;
      const [z, pick] = tf.split(noise, [d, 1]);
      const chosen = sampleCategorical(logitsLayer(context.summary).expandDims(2), pick).transpose([1, 0, 2]);
      const { mean, root } = computeComponents(context).factors();
      const select = (table: tf.Tensor): tf.Tensor => tf.matMul(table.reshape([n, count, -1]), chosen, true);
      const roots = select(root).reshape([n, d, d, draws]);
      const terms = roots.mul(z.transpose([1, 0, 2]).expandDims(1));
      return terms.sum(2).add(select(mean)).transpose([1, 0, 2]);
    },
  };
};
