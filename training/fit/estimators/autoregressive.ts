/**
 * A light mixture per coordinate (after Uria, Murray and Larochelle's RNADE, 2013):
 *
 *     q(u | x) = Πⱼ Σₖ πⱼₖ · N(uⱼ; μⱼₖ, σⱼₖ²)
 *
 * where u is θ in the observation's frame. Coordinate j's mixture comes from a two-layer network of u₁…uⱼ₋₁, which the
 * encoder shifts and scales. A density runs all coordinates at once; a draw runs them in turn.
 */

import * as tf from "@tensorflow/tfjs";
import { LOG_SQRT_2PI } from "../../../numerics/special.ts";
import { dense, staggeredBias } from "../../tensors/layers.ts";
import { guardedClip, linear, logSumExp, sampleCategorical } from "../../tensors/ops.ts";
import type { Context, Estimator } from "./estimator.ts";
import { createFrame } from "./gaussians.ts";

export const autoregressive: Estimator = (weights, sizes) => {
  const { parameters: d, capacity } = sizes;
  const isLean = capacity === "lean";
  const width = isLean || d > 20 ? 16 : d > 6 ? 24 : capacity === "large" ? 48 : 32;
  const count = d <= 6 ? 8 : 4;
  // A lean head starts with little dependence between coordinates beyond the frame's.
  const dependence = isLean ? 0.1 : 1;
  const computeFrame = createFrame(weights, sizes);
  const shiftLayer = dense(weights, sizes.summary, d * width, { gain: 0.3, bias: staggeredBias });
  const gates = dense(weights, sizes.summary, 2 * width, { gain: 0, bias: (i) => Number(i < width) });
  // Each coordinate's outputs are logits, means and log precisions. They start apart, and add up to a standard normal.
  const start = (i: number): number => [0, (2 * (i % count) + 1) / count - 1, 0.21][Math.floor(i / count) % 3];
  const baseLayer = dense(weights, sizes.summary, d * 3 * count, { gain: 0, bias: start });
  // Each coordinate sees its own first guess directly, which learns a bound's effect with very few weights.
  const own = weights.declare([d, width, 1], { spread: isLean ? 1 : 0.1 });
  const isEarlier = (i: number): boolean => i % d < Math.floor(i / (d * width));
  const first = weights.declare([d * width, d], { spread: 1 / Math.sqrt(d), keep: isEarlier });
  const second = weights.declare([d, width, width], { spread: 1 / Math.sqrt(width), hidden: true });
  const third = weights.declare([d, 3 * count, width]);

  const conditionOn = ({ summary, guess }: Context): Record<"shift" | "gain" | "bias" | "base", tf.Tensor> => {
    const [gain, bias] = tf.split(gates(summary).expandDims(2), 2);
    const ofSummary = shiftLayer(summary).reshape([d, width, -1]);
    const shift = ofSummary.add(tf.matMul(own(), guess.expandDims(1)));
    return { gain, bias, shift: shift.expandDims(3), base: baseLayer(summary).reshape([d, 3 * count, -1, 1]) };
  };
  const eachCoordinate = (stack: tf.Tensor, h: tf.Tensor): tf.Tensor =>
    tf.matMul(stack, h.reshape([d, width, -1])).reshape([d, stack.shape[1] as number, ...h.shape.slice(2)]);
  const limit = (logPrecision: tf.Tensor): tf.Tensor => guardedClip(logPrecision, -2, 8);

  return {
    noise: 2 * d,
    passes: 1,
    logProb(theta, context) {
      const { local, logDet } = computeFrame(context).toLocal(theta);
      const { shift, gain, bias, base } = conditionOn(context);
      const ofEarlier = linear(first().mul(dependence), local).reshape([d, width, ...theta.shape.slice(1)]);
      const hidden = tf.relu(ofEarlier.add(shift));
      const deeper = tf.relu(eachCoordinate(second(), hidden).mul(gain).add(bias));
      const [logits, mean, raw] = tf.split(eachCoordinate(third(), deeper).add(base), 3, 1);
      const logPrecision = limit(raw);
      const z = local.expandDims(1).sub(mean).mul(logPrecision.exp());
      const each = logSumExp(logits.add(logPrecision).sub(z.square().mul(0.5)), 1).sub(logSumExp(logits, 1));
      return each.sum(0).add(logDet.sub(d * LOG_SQRT_2PI));
    },
    sample(context, noise) {
      const { shift, gain, bias, base } = conditionOn(context);
      const [shifts, bases, seconds, thirds] = [shift, base, second(), third()].map((stack) => tf.unstack(stack));
      const noises = tf.split(noise, 2 * d);
      const drawn: tf.Tensor[] = [];
      for (let j = 0; j < d; j++) {
        const kernel = j > 0 && first().slice([j * width, 0], [width, j]);
        const input = kernel ? linear(kernel.mul(dependence), tf.concat(drawn)).add(shifts[j]) : shifts[j];
        const deeper = tf.relu(linear(seconds[j], tf.relu(input)).mul(gain).add(bias));
        const [logits, mean, raw] = tf.split(linear(thirds[j], deeper).add(bases[j]), 3);
        const chosen = sampleCategorical(logits, noises[d + j]);
        const select = (values: tf.Tensor): tf.Tensor => chosen.mul(values).sum(0, true);
        drawn.push(noises[j].div(limit(select(raw)).exp()).add(select(mean)));
      }
      return computeFrame(context).fromLocal(tf.concat(drawn));
    },
  };
};
