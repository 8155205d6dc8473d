import * as tf from "@tensorflow/tfjs";
import { range } from "../../numerics/rows.ts";
import type { Schema } from "../../problem/schema.ts";
import { countValues } from "../../problem/variables.ts";
import type { Emulator } from "../fit/emulator/fit.ts";
import { logLikelihood, standardise } from "../fit/emulator/prediction.ts";
import type { ObservationMap } from "../fit/preprocess/observation.ts";
import type { Standard } from "../fit/preprocess/parameters.ts";
import { perFeature, sumTensors } from "../tensors/ops.ts";
import { DRAWS, OBSERVATIONS } from "../tensors/tracer/axes.ts";
import { trace } from "../tensors/tracer/trace.ts";
import { swap } from "./graphs.ts";

/** What the emulator expects of each observed value at given parameters, in the user's units. */
export function exportEmulator(
  schema: Schema,
  observation: ObservationMap,
  standard: Standard,
  emulator: Emulator,
): Uint8Array {
  const shapes: Record<string, number[]> = {
    ...observation.inputShapes,
    parameters: [OBSERVATIONS, countValues(schema.parameters), DRAWS],
  };
  return trace(shapes, (inputs) => {
    const predictions = emulator.given(observation.fromInputs(inputs))(standard.forward(swap(inputs.parameters)));
    const parts = predictions.flatMap((prediction, i) => {
      if ("logProb" in prediction) return [];
      const { columns, length, time, restore } = emulator.models[i].segment;
      const shaped = (x: tf.Tensor): tf.Tensor => x.reshape([OBSERVATIONS, DRAWS, columns, length]);
      const [centre, spread] = [prediction.centre, prediction.logSpread.exp()].map(shaped);
      const isStamp = perFeature(range(columns).map((j) => Number(j === time))).greater(0);
      const emulated = (x: tf.Tensor): tf.Tensor => (time === undefined ? x : tf.where(isStamp, Number.NaN, x));
      return {
        centre: emulated(restore(centre)),
        spread: emulated(
          restore(centre.add(spread))
            .sub(restore(centre.sub(spread)))
            .mul(0.5),
        ),
        residual: shaped(standardise(prediction)),
      };
    });
    const byRecord = (x: tf.Tensor): tf.Tensor => x.transpose([0, 1, 3, 2]).reshape([OBSERVATIONS, DRAWS, -1]);
    const names = parts.length > 0 ? (["centre", "spread", "residual"] as const) : [];
    return {
      logLikelihood: sumTensors(predictions.map(logLikelihood)),
      ...Object.fromEntries(
        names.map((name) => [
          name,
          tf.concat(
            parts.map((part) => byRecord(part[name])),
            2,
          ),
        ]),
      ),
    };
  });
}
