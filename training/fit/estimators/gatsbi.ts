/**
 * GATSBI (Ramesh et al. 2022): a generator f(z, x) and a discriminator D(θ, x) play
 *
 *     min_f max_D  E [log D(θ, x) + log(1 − D(f(z, x), x))]
 *
 * Both take one step at once, with the gradient reversed between them. Adversarial training has no validation loss, so
 * the energy score of f's draws chooses the weights. It is also added to f's loss, since adversarial training on its
 * own does not converge, and drops modes.
 */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../../numerics/rows.ts";
import { dense, staggeredBias } from "../../tensors/layers.ts";
import { detach, guardedClip, silu } from "../../tensors/ops.ts";
import type { Weights } from "../../tensors/weights.ts";
import { type Context, type Estimator, limitInput } from "./estimator.ts";

/** Draws per simulation in training. */
const FAKES = 3;
/** Relative to the energy score. With more, the discriminator's noise outweighs what it adds. */
const ADVERSARIAL_WEIGHT = 0.1;
/** Keeps the generator from moving faster than the discriminator can follow. */
const GENERATOR_GAIN = 0.3;

const reverseGradient: (x: tf.Tensor) => tf.Tensor = tf.customGrad((x) => ({
  value: (x as tf.Tensor).mul(1),
  gradFunc: (dy: tf.Tensor) => dy.neg(),
}));

type Steered = (points: tf.Tensor, summary: tf.Tensor) => tf.Tensor;

/** Points [inputs, N, S] to [outputs, N, S], through gated blocks that each observation's summary scales and shifts. */
export function filmNetwork(weights: Weights, summary: number, inputs: number, outputs: number): Steered {
  const width = Math.max(48, Math.min(128, 2 * inputs));
  const entry = dense(weights, inputs, width, { gain: 1.5, bias: staggeredBias });
  const blocks = range(2).map(() => ({
    film: dense(weights, summary, 2 * width, { gain: 0.5, bias: (i) => Number(i < width) }),
    gate: dense(weights, width, width, { hidden: true, gain: 0.5, bias: () => 1 }),
    outer: dense(weights, width, width, { hidden: true }),
  }));
  const exit = dense(weights, width, outputs, { gain: 0 });
  return (points, context) => {
    let h = entry(limitInput(points));
    for (const { film, gate, outer } of blocks) {
      const [gain, bias] = tf.split(film(context).expandDims(2), 2);
      h = h.add(outer(silu(h.mul(gain).add(bias)).mul(gate(h).tanh())));
    }
    return exit(h);
  };
}

/** Logits [1, N, 1 + S] for the truth and then the fakes, to the discriminator's loss [N, 1], which is −L. */
export function discriminatorLoss(logits: tf.Tensor): tf.Tensor {
  const [real, fake] = tf.split(logits.squeeze([0]), [1, -1], 1);
  return real.neg().softplus().add(fake.softplus().mean(1, true));
}

/** E√‖Θ − θ‖ − ½ E√‖Θ − Θ′‖, from the truth [D, N, 1] and draws [D, N, S]. The root makes it see thin modes. */
function energyScore(theta: tf.Tensor, draws: tf.Tensor): tf.Tensor {
  const distance = (other: tf.Tensor): tf.Tensor =>
    draws.sub(other).square().sum(0).add(1e-8).sqrt().sqrt().mean(1, true);
  const [first, rest] = tf.split(draws, [1, FAKES - 1], 2);
  return distance(theta).sub(distance(tf.concat([rest, first], 2)).mul(0.5));
}

export const gatsbi: Estimator = (weights, { parameters: d, summary }) => {
  const frame = dense(weights, summary, 2 * d, { gain: 0 });
  const displace = filmNetwork(weights, summary, d, d);
  const discriminate = filmNetwork(weights, summary, d, 1);
  const computeFrame = (context: Context): tf.Tensor[] => {
    const [centre, logScale] = tf.split(frame(context.summary).expandDims(2), 2);
    return [centre, guardedClip(logScale, -10, 5).exp()];
  };
  function generate(context: Context, noise: tf.Tensor): tf.Tensor {
    const [centre, scale] = computeFrame(context);
    return noise.add(displace(noise, context.summary).mul(GENERATOR_GAIN)).mul(scale).add(centre);
  }
  const generateFakes = (context: Context, noise: tf.Tensor): tf.Tensor =>
    generate(context, noise.reshape([d, FAKES, -1]).transpose([0, 2, 1]));
  return {
    noise: d,
    passes: 1,
    sample: generate,
    objective: {
      noise: d * FAKES,
      loss(theta, context, noise) {
        const fakes = generateFakes(context, noise);
        // In the generator's own frame, a narrow posterior is as easy to judge as a wide one.
        const [centre, scale] = computeFrame(context).map(detach);
        const points = tf.concat([theta, reverseGradient(fakes)], 2);
        const logits = discriminate(points.sub(centre).div(scale), context.summary);
        const adversarial = discriminatorLoss(logits).mul(ADVERSARIAL_WEIGHT);
        return adversarial.add(energyScore(theta, fakes).mul(Math.sqrt(d)));
      },
      score: (theta, context, noise) => energyScore(theta, generateFakes(context, noise)).mul(Math.sqrt(d)),
    },
  };
};
