import type { Tensor } from "@tensorflow/tfjs";
import type { Context, Estimator, Head } from "../estimators/estimator.ts";
import { encoder } from "../network/encoder.ts";
import { perFeature } from "../network/ops.ts";
import { Weights } from "../network/weights.ts";
import { range } from "../rows.ts";
import { streamOf } from "../streams.ts";
import type { Architecture } from "./plan.ts";
import type { Objective } from "./step.ts";

/** An encoder and an estimator's head. As an objective, it takes a table of parameters and one of features. */
export interface Network extends Objective {
  /** Features [F, N], which end with the first stage's guess, to what the head is conditioned on. */
  encode(features: Tensor): Context;
  readonly head: Head;
  readonly summarySize: number;
}

export interface NetworkOptions {
  readonly estimator: Estimator;
  readonly architecture: Architecture;
  readonly parameters: number;
  readonly features: number;
  readonly seed: number;
}

export function buildNetwork({ estimator, architecture, parameters, features, seed }: NetworkOptions): Network {
  const { width, capacity, rawGain } = architecture;
  const weights = new Weights(streamOf(seed, "weights"));
  const body = encoder(weights, features, architecture);
  const head = estimator(weights, { parameters, summary: width, capacity });
  const observed = features - parameters;
  const encode = (x: Tensor): Context => ({
    summary: body(x.mul(perFeature(range(features).map((i) => (i < observed ? rawGain : 1))))),
    guess: x.slice([observed, 0], [parameters, -1]),
  });
  return {
    weights,
    encode,
    head,
    summarySize: width,
    noise: head.objective?.noise,
    loss(theta, x, noise) {
      if (head.objective) return head.objective.loss(theta.expandDims(2), encode(x), noise.expandDims(2));
      if (head.logProb) return head.logProb(theta.expandDims(2), encode(x)).neg();
      throw new TypeError("An estimator needs a logProb or an objective.");
    },
  };
}
