/** Draws of the latent tokens given the known ones, which may be guided into intervals. All are standardised. */

import * as tf from "@tensorflow/tfjs";
import { LOG_SQRT_2PI } from "../../../../numerics/special.ts";
import { normalCdf, perFeature } from "../../../tensors/ops.ts";
import { deterministic } from "../diffusion-samplers.ts";
import type { Denoiser } from "./transformer.ts";

export const SAMPLER = deterministic(16);

export interface Guide {
  /** [T, 1], and far away for a token that is free. */
  readonly low: tf.Tensor;
  readonly high: tf.Tensor;
  /** For each step, the covariance [T, T] of the clean tokens given the noised ones. */
  readonly covariances: readonly tf.Tensor[];
}

/** With less mass between two ends, erf has too few digits, and their mean is approximated from the nearer end. */
const LEAST_MASS = 1e-3;

/** The mean of a standard normal between two ends. */
function truncatedMean(from: tf.Tensor, to: tf.Tensor): tf.Tensor {
  const density = (z: tf.Tensor): tf.Tensor => z.square().mul(-0.5).sub(LOG_SQRT_2PI).maximum(-60).exp();
  const mass = normalCdf(to).sub(normalCdf(from));
  const nearest = from.maximum(0).minimum(to);
  const far = nearest.add(nearest.div(nearest.square().add(1.5)));
  const mean = tf.where(mass.greater(LEAST_MASS), density(from).sub(density(to)).div(mass.maximum(LEAST_MASS)), far);
  return mean.maximum(from).minimum(to);
}

/**
 * Moves each constrained token's denoised value to its mean within the interval, and the other tokens by their
 * regression on it. For one constraint on a Gaussian, that is the exact score of the truncated distribution.
 */
function guidedShift(clean: tf.Tensor, { low, high }: Guide, covariance: tf.Tensor): tf.Tensor {
  const sd = covariance.mul(tf.eye(clean.shape[0])).sum(1, true).maximum(1e-12).sqrt();
  const [from, to] = [low, high].map((end) => end.sub(clean).div(sd).clipByValue(-1e6, 1e6));
  return tf.matMul(covariance, truncatedMean(from, to).div(sd));
}

/** `values`, `known` and `noise` are [T, M], and so is the result. A known token comes back unchanged. */
export function sampleTokens(
  denoise: Denoiser,
  { values, known, noise }: Record<"values" | "known" | "noise", tf.Tensor>,
  guide?: Guide,
): tf.Tensor {
  const [given, latent] = [values.mul(known), tf.sub(1, known)];
  const filled = (x: tf.Tensor): tf.Tensor => x.mul(latent).add(given);
  const drawn = SAMPLER.run((x, angle) => {
    const velocity = denoise(filled(x), known, perFeature([angle]));
    if (!guide) return velocity;
    const clean = x.mul(Math.cos(angle)).sub(velocity.mul(Math.sin(angle)));
    const shift = guidedShift(clean, guide, guide.covariances[SAMPLER.angles.indexOf(angle)]);
    return velocity.sub(shift.div(Math.sin(angle)));
  }, noise);
  return filled(guide ? drawn.maximum(guide.low).minimum(guide.high) : drawn);
}
