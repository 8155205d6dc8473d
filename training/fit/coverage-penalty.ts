/**
 * The differentiable coverage penalty (Falkiewicz et al. 2023), in its conservative form:
 *
 *     R = mean over i of max(i/N − α₍ᵢ₎, 0)²
 *
 * where α is the mass that q puts on points of lower density than the truth, and is uniform if q is calibrated.
 * The points come from q itself and not from the prior, whose draws would all miss a narrow posterior.
 */
import * as tf from "@tensorflow/tfjs";
import { detach, normalCdf, softmax } from "../tensors/ops.ts";

/** Draws per simulation. */
export const PENALTY_DRAWS = 16;

/** Exactly the indicator of x > 0, with the gradient of a ramp from −1 to 1. */
const isPositive: (x: tf.Tensor) => tf.Tensor = tf.customGrad((input, save) => {
  const x = input as tf.Tensor;
  (save as tf.GradSaveFunc)([tf.sub(1, x.abs()).step()]);
  return { value: x.step(), gradFunc: (dy: tf.Tensor, [isNear]: tf.Tensor[]) => dy.mul(isNear).mul(0.5) };
});

/** α for each simulation, [N], from log q at the truth [1, N], and log q and the log proposal at the points [L, N]. */
export function computeMassBelow(logTruth: tf.Tensor, logPoints: tf.Tensor, logProposal: tf.Tensor): tf.Tensor {
  const weights = softmax(logPoints.sub(logProposal));
  return weights.mul(isPositive(logTruth.sub(logPoints))).sum(0);
}

/** Each simulation's i/N − α₍ᵢ₎. Sorting only permutes, so the ranks themselves carry no gradient. */
export function computeShortfalls(alpha: tf.Tensor): tf.Tensor {
  const fixed = detach(alpha);
  const ranks = tf.sub(1, fixed.expandDims(0).sub(fixed.expandDims(1)).step()).mean(1);
  return ranks.sub(alpha);
}

/**
 * Each simulation's share of R, [N]. `logProbs` is [1 + L, N]: at the truth, and then at draws from q that carry no
 * gradient. `noise` is one standard normal value per simulation.
 */
export function coveragePenalty(logProbs: tf.Tensor, noise: tf.Tensor): tf.Tensor {
  const draws = logProbs.shape[0] - 1;
  const [logTruth, logPoints] = tf.split(logProbs, [1, draws]);
  // The weights are all equal, but their gradient tells how the draws would have moved.
  const share = computeMassBelow(logTruth, logPoints, detach(logPoints));
  // Dequantised, so that a calibrated q gives exactly uniform values from any number of draws.
  const rank = share.mul(draws).add(normalCdf(noise));
  const alpha = rank.div(draws + 1);
  return computeShortfalls(alpha).relu().square();
}
