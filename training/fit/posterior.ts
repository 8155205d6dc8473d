import * as tf from "@tensorflow/tfjs";
import type { Context } from "./estimators/estimator.ts";
import type { Network } from "./network.ts";
import type { Observed } from "./preprocess/observation.ts";
import type { ParameterMap } from "./preprocess/parameters.ts";
import type { Preprocessing } from "./preprocess/preprocess.ts";

/** A fitted posterior as tensor ops, from raw observations to the user's units. */
export interface TensorPosterior {
  readonly contextSize: number;
  /** How many noise values one draw takes. */
  readonly noise: number;
  /** Gives the context, [contextSize, N]. */
  encode(observed: Observed): tf.Tensor;
  /** Noise [noise, N, S] to θ [D, N, S]. */
  sample(context: tf.Tensor, noise: tf.Tensor): tf.Tensor;
  /** θ [D, N, S] to [N, S]. */
  readonly logProb: ((theta: tf.Tensor, context: tf.Tensor) => tf.Tensor) | undefined;
}

export interface FittedNetwork {
  readonly network: Network;
  readonly values: readonly Float32Array[];
}

/** A network's inputs, from raw observations. `guess` goes to the parameter map, and its first rows go to the head. */
export type Inputs = (observed: Observed) => { features: tf.Tensor; records: tf.Tensor[]; guess: tf.Tensor };

export function assemblePosterior(
  { network, values }: FittedNetwork,
  parameters: ParameterMap,
  computeInputs: Inputs,
  guessSize = network.contextSizes[1],
): TensorPosterior {
  const { weights, head, contextSizes } = network;
  function withContext<T>(packed: tf.Tensor, use: (context: Context, guess: tf.Tensor) => T): T {
    const [summary, guess] = tf.split(packed, [contextSizes[0], guessSize]);
    return weights.frozen(values, () => use({ summary, guess: guess.slice([0], [contextSizes[1]]) }, guess));
  }
  const { logProb } = head;
  return {
    contextSize: contextSizes[0] + guessSize,
    noise: head.noise,
    encode(observed) {
      const { features, records, guess } = computeInputs(observed);
      return tf.concat([weights.frozen(values, () => network.encode(features, records)).summary, guess]);
    },
    sample: (packed, noise) =>
      withContext(packed, (context, guess) => parameters.inverse(head.sample(context, noise), guess)),
    logProb:
      logProb &&
      ((theta, packed) =>
        withContext(packed, (context, guess) => parameters.logProb(theta, guess, (value) => logProb(value, context)))),
  };
}

/** The posterior of a network that maps the observation straight to the parameters. */
export function directPosterior(preprocessing: Preprocessing, fitted: FittedNetwork): TensorPosterior {
  const { observation, parameters, observe } = preprocessing;
  return assemblePosterior(fitted, parameters, (observed) => {
    const { features, guess } = observe(observation.statistics(observed));
    const overview = observation.overview?.(observed);
    const records = observation.records(observed);
    return { guess, features: overview ? tf.concat([overview, features]) : features, records };
  });
}
