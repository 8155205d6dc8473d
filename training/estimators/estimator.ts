import type { Tensor } from "@tensorflow/tfjs";
import type { Weights } from "../network/weights.ts";

export interface Sizes {
  /** D: how many parameters. */
  readonly parameters: number;
  /** H: how many numbers the encoder gives per observation. */
  readonly context: number;
}

/**
 * A conditional distribution q(θ | context), over parameters that are already unbounded and standardised.
 * N counts observations, and S counts draws per observation. All noise is standard normal.
 */
export interface Head {
  /** How many noise values one draw takes. */
  readonly noise: number;
  /** How many times one draw passes through the network. */
  readonly passes: number;
  /** Context [H, N] and noise [noise, N, S] to draws [D, N, S]. */
  sample(context: Tensor, noise: Tensor): Tensor;
  /** θ [D, N, S] and context [H, N] to [N, S]. Training maximises it, unless there is an `objective`. */
  logProb?(theta: Tensor, context: Tensor): Tensor;
  /** What to minimise where there is no density: θ [D, N, 1], context [H, N] and noise [noise, N, 1] to [N, 1]. */
  readonly objective?: { readonly noise: number; loss(theta: Tensor, context: Tensor, noise: Tensor): Tensor };
}

/** Declares its weights, and returns the functions that use them. */
export type Estimator = (weights: Weights, sizes: Sizes) => Head;
