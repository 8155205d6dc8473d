/**
 * A small conditional diffusion model, after ConDiSim (Nautiyal, Hellander and Singh). The observation and the noise
 * level scale and shift each block of a denoiser, which minimises
 *
 *     E ‖v − v̂(θ_φ, x, φ)‖²,   θ_φ = cos φ · θ + sin φ · ε,   v = cos φ · ε − sin φ · θ
 *
 * Small angles are sampled most, since fine detail is settled there. The paper's weighting does the opposite, and
 * widens thin posteriors.
 */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../../numerics/rows.ts";
import { dense, staggeredBias } from "../../tensors/layers.ts";
import { normalCdf, perFeature, silu } from "../../tensors/ops.ts";
import type { DiffusionSampler } from "./diffusion-samplers.ts";
import { type Estimator, limitInput } from "./estimator.ts";

/** Residual blocks of the denoiser. */
const BLOCKS = 3;
/** In radians per unit of the angle's logarithm. */
const FREQUENCIES = [0.25, 0.5, 1, 2];
const RIGHT_ANGLE = Math.PI / 2;
export const ANGLE_FEATURES = 2 * FREQUENCIES.length + 1;

/** Standard normal noise to the angles that are trained on. */
export const drawAngle = (noise: tf.Tensor): tf.Tensor => normalCdf(noise).square().mul(RIGHT_ANGLE);

/** θ_φ and v, from θ and ε. */
export function addNoise(clean: tf.Tensor, epsilon: tf.Tensor, angle: tf.Tensor): [tf.Tensor, tf.Tensor] {
  const [cos, sin] = [angle.cos(), angle.sin()];
  return [cos.mul(clean).add(sin.mul(epsilon)), cos.mul(epsilon).sub(sin.mul(clean))];
}

/** Angles [1, N] to features of their logarithm, which resolve the small angles where fine detail is settled. */
export function embedAngle(angle: tf.Tensor): tf.Tensor {
  const phases = perFeature(FREQUENCIES).mul(angle.add(0.002).log());
  return tf.concat([phases.sin(), phases.cos(), angle]);
}

export function diffusion(sampler: DiffusionSampler): Estimator {
  const estimator: Estimator = (weights, sizes) => {
    const d = sizes.parameters;
    const width = Math.max(64, 2 * d);
    const fromSummary = dense(weights, sizes.summary, width);
    const fromAngle = dense(weights, ANGLE_FEATURES, width);
    const films = dense(weights, width, 2 * BLOCKS * width, { gain: 0.3, bias: (i) => Number(i < BLOCKS * width) });
    const entry = dense(weights, d, width, { gain: 2, bias: staggeredBias });
    const blocks = range(BLOCKS).map(() => ({
      inner: dense(weights, width, width, { hidden: true }),
      outer: dense(weights, width, width, { gain: 0.3, hidden: true }),
    }));
    const exit = dense(weights, width, d, { gain: 0 });

    function velocity(noised: tf.Tensor, observed: tf.Tensor, angle: tf.Tensor): tf.Tensor {
      const film = tf.split(films(silu(observed.add(fromAngle(embedAngle(angle))))).expandDims(2), 2 * BLOCKS);
      let h = entry(limitInput(noised));
      for (const [i, { inner, outer }] of blocks.entries()) {
        const scaled = inner(h).mul(film[i]);
        h = h.add(outer(silu(scaled.add(film[BLOCKS + i]))));
      }
      return exit(h);
    }

    return {
      noise: d * sampler.noise,
      passes: sampler.passes,
      objective: {
        noise: d + 1,
        loss(theta, context, noise) {
          const [epsilon, pick] = tf.split(noise, [d, 1]);
          const angle = drawAngle(pick);
          const [noised, target] = addNoise(theta, epsilon, angle);
          const predicted = velocity(noised, fromSummary(context.summary), angle.squeeze([2]));
          return predicted.sub(target).square().sum(0);
        },
      },
      sample(context, noise) {
        const observed = fromSummary(context.summary);
        return sampler.run((theta, angle) => velocity(theta, observed, perFeature([angle])), noise);
      },
    };
  };
  // A denoiser sees each simulation at one noise level at a time, so it needs more passes over them.
  return Object.assign(estimator, { pace: 2 });
}
