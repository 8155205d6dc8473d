/**
 * BayesFlow's conditional invertible network (Radev, Mertens, Voss, Ardizzone and Köthe 2020). Each block permutes
 * its input, splits it into u₁ and u₂, and applies
 *
 *     v₁ = f(u₁; net₁(u₂, x)),   v₂ = f(u₂; net₂(v₁, x))
 *
 * for an element-wise bijection f. The blocks map θ, in the observation's frame, to a standard normal z.
 */

import * as tf from "@tensorflow/tfjs";
import { createGenerator, permutation } from "../../../numerics/generator.ts";
import { range } from "../../../numerics/rows.ts";
import { dense } from "../../tensors/layers.ts";
import { linear, matrix, standardNormalLogProb } from "../../tensors/ops.ts";
import type { Weights } from "../../tensors/weights.ts";
import type { Bijection } from "./bijections.ts";
import type { Estimator } from "./estimator.ts";
import { createFrame } from "./gaussians.ts";

/** Coupling blocks, and the hidden units of each net. All of them run for every draw, so they are small. */
const [BLOCKS, WIDTH] = [3, 48];

type Conditioner = (given: tf.Tensor | undefined, summary: tf.Tensor) => tf.Tensor;

/** The observation's share of the first layer is computed once per observation. */
function conditioner(weights: Weights, summary: number, given: number, controls: number, changed: number): Conditioner {
  const fromSummary = dense(weights, summary, WIDTH, { gain: 0.5 });
  const fromGiven = given > 0 ? weights.declare([WIDTH, given], { spread: 1 / Math.sqrt(given) }) : undefined;
  const middle = dense(weights, WIDTH, WIDTH, { hidden: true });
  const exit = dense(weights, WIDTH, controls * changed, { gain: 0 });
  return (other, h) => {
    const shift = fromSummary(h).expandDims(2);
    const out = exit(middle((fromGiven && other ? linear(fromGiven(), other).add(shift) : shift).elu()).elu());
    return out.reshape([controls, changed, ...out.shape.slice(1)]);
  };
}

export function coupling(bijection: Bijection): Estimator {
  return (weights, sizes) => {
    const d = sizes.parameters;
    // One parameter has no second half, and is transformed by the observation alone.
    const halves = d > 1 ? [Math.ceil(d / 2), Math.floor(d / 2)] : [1];
    // TensorFlow.js has no gradient for a split into one part.
    const halve = (x: tf.Tensor): tf.Tensor[] => (d > 1 ? tf.split(x, halves) : [x]);
    const computeFrame = createFrame(weights, sizes);
    const blocks = range(BLOCKS).map((block) => {
      const order = permutation(d, createGenerator(block));
      return {
        shuffle: () => matrix(d, d, (i, j) => order[i] === j),
        unshuffle: () => matrix(d, d, (i, j) => order[j] === i),
        nets: halves.map((size) => conditioner(weights, sizes.summary, d - size, bijection.controls, size)),
      };
    });
    return {
      noise: d,
      passes: 1,
      logProb(theta, context) {
        let { local: z, logDet } = computeFrame(context).toLocal(theta);
        for (const { shuffle, nets } of blocks) {
          const parts = halve(linear(shuffle(), z));
          for (const [half, net] of nets.entries()) {
            const { y, logSlope } = bijection.forward(parts[half], net(parts[1 - half], context.summary));
            parts[half] = y;
            logDet = logDet.add(logSlope.sum(0));
          }
          z = tf.concat(parts);
        }
        return standardNormalLogProb(z).add(logDet);
      },
      sample(context, noise) {
        let z = noise;
        for (const { unshuffle, nets } of blocks.toReversed()) {
          const parts = halve(z);
          for (const half of range(nets.length).reverse())
            parts[half] = bijection.inverse(parts[half], nets[half](parts[1 - half], context.summary));
          z = linear(unshuffle(), tf.concat(parts));
        }
        return computeFrame(context).fromLocal(z);
      },
    };
  };
}
