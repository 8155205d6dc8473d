import * as tf from "@tensorflow/tfjs";
import type { Schema } from "../../problem/schema.ts";
import { countValues } from "../../problem/variables.ts";
import { FILES } from "../../runtime/bundle/names.ts";
import type { TensorPosterior } from "../fit/posterior.ts";
import type { ObservationMap } from "../fit/preprocess/observation.ts";
import { withDerived } from "../problem/derived.ts";
import { DRAWS, OBSERVATIONS } from "../tensors/tracer/axes.ts";
import { trace } from "../tensors/tracer/trace.ts";

/** Graphs put observations first, as their callers expect; networks put features first. */
export const swapAxes = (x: tf.Tensor): tf.Tensor => x.transpose([1, 0, 2]);

/** Parameters [D, points] to those and then the derived quantities, for draws that are not the network's. */
export const exportDerived = (schema: Schema): Uint8Array =>
  trace({ parameters: [countValues(schema.parameters), DRAWS] }, ({ parameters }) => ({
    quantities: withDerived(schema, parameters),
  }));

/** The encoder, the sampler and, where there is one, the density: observations in and draws out, as stored rows hold them. */
export function exportPosterior(
  schema: Schema,
  observation: ObservationMap,
  { contextSize, noise, encode, sample, logProb }: TensorPosterior,
): Record<string, Uint8Array> {
  const d = countValues(schema.parameters);
  const context = [OBSERVATIONS, contextSize];
  const graphs: Record<string, Uint8Array> = {
    [FILES.encoder]: trace(observation.inputShapes, (inputs) => ({
      context: encode(observation.fromInputs(inputs)).transpose(),
    })),
    [FILES.sampler]: trace({ context, noise: [OBSERVATIONS, noise, DRAWS] }, (inputs) => {
      const theta = sample(inputs.context.transpose(), swapAxes(inputs.noise));
      return { draws: swapAxes(withDerived(schema, theta.reshape([d, -1])).reshape([-1, OBSERVATIONS, DRAWS])) };
    }),
  };
  if (logProb) {
    graphs[FILES.density] = trace({ context, parameters: [OBSERVATIONS, d, DRAWS] }, (inputs) => {
      const total = logProb(swapAxes(inputs.parameters), inputs.context.transpose());
      // Far in the tails the arithmetic overflows to NaN, which alone fails this comparison. The density there is 0.
      return { logProb: tf.where(total.greaterEqual(-Infinity), total, -Infinity) };
    });
  }
  return graphs;
}
