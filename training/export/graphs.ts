import * as tf from "@tensorflow/tfjs";
import { FILES } from "../../runtime/names.ts";
import { widthOf } from "../../runtime/variables.ts";
import type { Context } from "../estimators/estimator.ts";
import type { Network } from "../fit/network.ts";
import type { Preprocessing } from "../preprocess/preprocess.ts";
import type { Design } from "../problem/design.ts";
import { DRAWS, OBSERVATIONS } from "../trace/axes.ts";
import { trace } from "../trace/trace.ts";
import { withDerived } from "./derived.ts";

/** Graphs put observations first, as their callers expect; networks put features first. */
const swap = (x: tf.Tensor): tf.Tensor => x.transpose([1, 0, 2]);

/** The encoder, the sampler and, where there is one, the density: raw observations in, the user's units out. */
export function exportPosterior(
  design: Design,
  preprocessing: Preprocessing,
  { weights, encode, head, contextSizes }: Network,
  values: readonly Float32Array[],
): Record<string, Uint8Array> {
  const { observation, parameters } = preprocessing;
  const d = widthOf(design.parameters);
  const context = [OBSERVATIONS, contextSizes[0] + contextSizes[1]];
  const unpack = (packed: tf.Tensor): Context => {
    const [summary, guess] = tf.split(packed.transpose(), [...contextSizes]);
    return { summary, guess };
  };
  const traceFrozen: typeof trace = (shapes, build) =>
    trace(shapes, (inputs) => weights.frozen(values, () => build(inputs)));

  const graphs: Record<string, Uint8Array> = {
    [FILES.encoder]: traceFrozen(observation.inputShapes, (inputs) => {
      const observed = observation.fromInputs(inputs);
      const { summary, guess } = encode(
        preprocessing.observe(observation.digest(observed)).features,
        observation.records(observed),
      );
      return { context: tf.concat([summary, guess]).transpose() };
    }),
    [FILES.sampler]: traceFrozen({ context, noise: [OBSERVATIONS, head.noise, DRAWS] }, (inputs) => {
      const given = unpack(inputs.context);
      const theta = parameters.inverse(head.sample(given, swap(inputs.noise)), given.guess);
      return { draws: swap(withDerived(design, theta.reshape([d, -1])).reshape([-1, OBSERVATIONS, DRAWS])) };
    }),
  };
  const { logProb } = head;
  if (logProb) {
    graphs[FILES.density] = traceFrozen({ context, parameters: [OBSERVATIONS, d, DRAWS] }, (inputs) => {
      const given = unpack(inputs.context);
      const total = parameters.logProb(swap(inputs.parameters), given.guess, (value) => logProb(value, given));
      // So far out that the arithmetic overflows, the density is 0. Only NaN fails this comparison.
      return { logProb: tf.where(total.greaterEqual(-Infinity), total, -Infinity) };
    });
  }
  return graphs;
}
