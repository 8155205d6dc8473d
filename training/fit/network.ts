import type { Estimator, Head } from "../estimators/estimator.ts";
import { type EncoderSize, encoder, type Layer, T } from "../network/layers.ts";
import { Weights } from "../network/weights.ts";
import { streamOf } from "../streams.ts";
import type { Objective } from "./step.ts";

/** An encoder and an estimator's head. As an objective, it takes a table of parameters and one of features. */
export interface Network extends Objective {
  readonly encode: Layer;
  readonly head: Head;
  readonly contextSize: number;
}

export interface NetworkOptions {
  readonly estimator: Estimator;
  readonly size: EncoderSize;
  readonly parameters: number;
  readonly features: number;
  readonly seed: number;
}

export function buildNetwork({ estimator, size, parameters, features, seed }: NetworkOptions): Network {
  const weights = new Weights(streamOf(seed, "weights"));
  const body = encoder(weights, features, size);
  const encode: Layer = (x) => body(x).mul(T("out", 1));
  const head = estimator(weights, { parameters, context: size.width });
  return {
    weights,
    encode,
    head,
    contextSize: size.width,
    noise: head.objective?.noise,
    loss(theta, x, noise) {
      if (head.objective) return head.objective.loss(theta.expandDims(2), encode(x), noise.expandDims(2));
      if (head.logProb) return head.logProb(theta.expandDims(2), encode(x)).neg();
      throw new TypeError("An estimator needs a logProb or an objective.");
    },
  };
}
