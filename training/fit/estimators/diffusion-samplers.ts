/**
 * Two ways from noise to a draw, given a trained denoiser.
 *
 * A noised parameter is θ_φ = cos φ · θ + sin φ · ε, so that the usual ᾱ is cos² φ. The denoiser predicts the
 * velocity v = dθ_φ/dφ, from which ε = sin φ · θ_φ + cos φ · v.
 */
import * as tf from "@tensorflow/tfjs";
import { range } from "../../../numerics/rows.ts";

export type Velocity = (theta: tf.Tensor, angle: number) => tf.Tensor;

export interface DiffusionSampler {
  readonly passes: number;
  /** How many noise values one draw takes, per parameter. */
  readonly noise: number;
  run(velocity: Velocity, noise: tf.Tensor): tf.Tensor;
}

/** The β of each step under the cosine schedule. The offset and the cap keep β away from 0 and 1. */
export function cosineSchedule(steps: number): number[] {
  const signal = (t: number): number => Math.cos((((t / steps + 0.008) / 1.008) * Math.PI) / 2) ** 2;
  return range(steps).map((t) => Math.min(0.999, 1 - signal(t + 1) / signal(t)));
}

/** ConDiSim's sampler: θₜ₋₁ = (θₜ − βₜ · ε / √(1 − ᾱₜ)) / √(1 − βₜ) + √βₜ · z, with no noise on the last step. */
export function ancestral(betas: readonly number[]): DiffusionSampler {
  let signal = 1;
  const angles = betas.map((beta) => {
    signal *= 1 - beta;
    return Math.acos(Math.sqrt(signal));
  });
  return {
    passes: betas.length,
    noise: betas.length,
    run(velocity, noise) {
      const fresh = tf.split(noise, betas.length);
      let theta = fresh[0];
      for (let t = betas.length - 1; t >= 0; t--) {
        const keep = Math.sqrt(1 - betas[t]);
        // The update above with ε written out in v, which spares it a division by a tiny number.
        theta = theta.mul(keep).sub(velocity(theta, angles[t]).mul(betas[t] / (keep * Math.tan(angles[t]))));
        if (t > 0) theta = theta.add(fresh[t].mul(Math.sqrt(betas[t])));
      }
      return theta;
    },
  };
}

/** Follows the velocity from φ = π/2 to 0 by second-order Adams–Bashforth, in steps that shrink as detail appears. */
export function deterministic(steps: number): DiffusionSampler & { readonly angles: number[] } {
  const angles = range(steps + 1).map((i) => (Math.PI / 2) * (1 - i / steps) ** 3);
  return {
    angles,
    passes: steps,
    noise: 1,
    run(velocity, noise) {
      let theta = noise;
      let earlier: tf.Tensor | undefined;
      for (let i = 0; i < steps; i++) {
        const step = angles[i + 1] - angles[i];
        const now = velocity(theta, angles[i]);
        const slope = earlier ? now.add(now.sub(earlier).mul(step / (2 * (angles[i] - angles[i - 1])))) : now;
        theta = theta.add(slope.mul(step));
        earlier = now;
      }
      return theta;
    },
  };
}
