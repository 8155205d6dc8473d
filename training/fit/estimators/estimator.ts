import type { Tensor } from "@tensorflow/tfjs";
import { guardedClip } from "../../tensors/ops.ts";
import type { Weights } from "../../tensors/weights.ts";

/** How much a head should be able to express, given the data that it has to learn from. */
export type Capacity = "lean" | "normal" | "large";

export interface Sizes {
  /** D: how many parameters. */
  readonly parameters: number;
  /** H: how many numbers the encoder gives per observation. */
  readonly summary: number;
  readonly capacity: Capacity;
}

/** What a head knows of N observations. */
export interface Context {
  /** The encoder's output, [H, N]. */
  readonly summary: Tensor;
  /** The linear stage's estimate of each parameter, [D, N]. */
  readonly guess: Tensor;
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
  /** Noise [noise, N, S] to draws [D, N, S]. */
  sample(context: Context, noise: Tensor): Tensor;
  /** θ [D, N, S] to [N, S]. Training maximises it, unless there is an `objective`. */
  logProb?(theta: Tensor, context: Context): Tensor;
  /** θ [D, N] to [N]: trains a part of the head that its own loss leaves alone. Validation does not count it. */
  auxiliaryLoss?(theta: Tensor, context: Context): Tensor;
  /** What to minimise where there is no density: θ [D, N, 1] and noise [noise, N, 1] to [N, 1]. */
  readonly objective?: {
    readonly noise: number;
    readonly loss: Loss;
    /** What validation looks at, where the loss itself says nothing of the fit. */
    readonly score?: Loss | undefined;
  };
}

export type Loss = (theta: Tensor, context: Context, noise: Tensor) => Tensor;

/** Declares its weights, and returns the functions that use them. */
export interface Estimator {
  (weights: Weights, sizes: Sizes): Head;
  /** How many times the usual number of steps it needs. Default 1. */
  readonly pace?: number;
}

/** Clips standardised points at 20 sds, so that a stray one cannot overflow a network. */
export const limitInput = (points: Tensor): Tensor => guardedClip(points, -20, 20);
