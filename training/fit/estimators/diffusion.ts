/**
 * A small conditional diffusion model, after ConDiSim (Nautiyal, Hellander and Singh). The observation and the noise
 * level scale and shift each block of a denoiser, which minimises
 *
 *     E ‖v − v̂(θ_φ, x, φ)‖²,   θ_φ = cos φ · θ + sin φ · ε,   v = cos φ · ε − sin φ · θ
 *
 * Small angles are sampled most, since fine detail is settled there. The paper's weighting does the opposite, and
 * blurs thin posteriors.
 */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../../numerics/rows.ts";
import { dense, staggeredBias } from "../../tensors/layers.ts";
import { guard, normalCdf, perFeature, silu } from "../../tensors/ops.ts";
import type { DiffusionSampler } from "./diffusion-samplers.ts";
import type { Estimator } from "./estimator.ts";

const BLOCKS = 3;
const FREQUENCIES = [0.25, 0.5, 1, 2];
export const ANGLE_FEATURES = 2 * FREQUENCIES.length + 1;

/** Standard normal noise to the angles that are trained on. */
export const angleFrom = (noise: tf.Tensor): tf.Tensor =>
  normalCdf(noise)
    .square()
    .mul(Math.PI / 2);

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
      const hidden = blocks.reduce(
        (h, { inner, outer }, i) =>
          h.add(
            outer(
              silu(
                inner(h)
                  .mul(film[i])
                  .add(film[BLOCKS + i]),
              ),
            ),
          ),
        entry(guard(noised, -20, 20)),
      );
      return exit(hidden);
    }

    return {
      noise: d * sampler.noise,
      passes: sampler.passes,
      objective: {
        noise: d + 1,
        loss(theta, context, noise) {
          const [epsilon, pick] = tf.split(noise, [d, 1]);
          const angle = angleFrom(pick);
          const [cos, sin] = [angle.cos(), angle.sin()];
          const predicted = velocity(
            cos.mul(theta).add(sin.mul(epsilon)),
            fromSummary(context.summary),
            angle.squeeze([2]),
          );
          return predicted
            .sub(cos.mul(epsilon).sub(sin.mul(theta)))
            .square()
            .sum(0);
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
