import * as tf from "@tensorflow/tfjs";
import { FILES } from "../../runtime/names.ts";
import { widthOf } from "../../runtime/variables.ts";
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
  { weights, encode, head, contextSize }: Network,
  values: readonly Float32Array[],
): Record<string, Uint8Array> {
  const d = widthOf(design.parameters);
  const context = [OBSERVATIONS, contextSize + d];
  const unpack = (packed: tf.Tensor): tf.Tensor[] => tf.split(packed.transpose(), [contextSize, d]);
  const traceFrozen: typeof trace = (shapes, build) => trace(shapes, (inputs) => weights.frozen(values, () => build(inputs)));

  const graphs: Record<string, Uint8Array> = {
    [FILES.encoder]: traceFrozen({ observation: [OBSERVATIONS, widthOf(design.observation)] }, ({ observation }) => {
      const { features, guess } = preprocessing.observe(observation.transpose());
      return { context: tf.concat([encode(features), guess]).transpose() };
    }),
    [FILES.sampler]: traceFrozen({ context, noise: [OBSERVATIONS, head.noise, DRAWS] }, (inputs) => {
      const [encoded, guess] = unpack(inputs.context);
      const theta = preprocessing.inverse(head.sample(encoded, swap(inputs.noise)), guess);
      return { draws: swap(withDerived(design, theta.reshape([d, -1])).reshape([-1, OBSERVATIONS, DRAWS])) };
    }),
  };
  const { logProb } = head;
  if (logProb) {
    graphs[FILES.density] = traceFrozen({ context, parameters: [OBSERVATIONS, d, DRAWS] }, (inputs) => {
      const [encoded, guess] = unpack(inputs.context);
      const { value, logDet } = preprocessing.forward(swap(inputs.parameters), guess);
      const total = logProb(value, encoded).add(logDet);
      // So far out that the arithmetic overflows, the density is 0. Only NaN fails this comparison.
      return { logProb: tf.where(total.greaterEqual(-Infinity), total, -Infinity) };
    });
  }
  return graphs;
}
