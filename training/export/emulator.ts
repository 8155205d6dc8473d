import * as tf from "@tensorflow/tfjs";
import { range } from "../../numerics/rows.ts";
import type { Schema } from "../../problem/schema.ts";
import { countValues } from "../../problem/variables.ts";
import type { EmulatorScale, Manifest } from "../../runtime/bundle/manifest.ts";
import type { Emulator } from "../fit/emulator/fit.ts";
import { logLikelihood, preferDeviance, standardise } from "../fit/emulator/prediction.ts";
import { isMixture, type Segment } from "../fit/emulator/segments.ts";
import type { ObservationMap } from "../fit/preprocess/observation.ts";
import type { Standard } from "../fit/preprocess/parameters.ts";
import { perFeature, sumTensors } from "../tensors/ops.ts";
import { DRAWS, OBSERVATIONS } from "../tensors/tracer/axes.ts";
import { trace } from "../tensors/tracer/trace.ts";
import { swapAxes } from "./graphs.ts";

/** Segments go record by record, and a curve of plain vectors comes after the other plain values. This restores their declared order. */
function orderValues(segments: readonly Segment[]): number[] {
  const keys = segments.flatMap(({ positions, columns, length }) =>
    range(columns * length).map(
      (k) => positions?.[(k % columns) * length + Math.floor(k / columns)] ?? Number.MAX_VALUE,
    ),
  );
  return range(keys.length).sort((a, b) => keys[a] - keys[b]);
}

export function describeEmulator({ models, recorded }: Emulator): Manifest["emulator"] {
  const byField = new Map<string, EmulatorScale[]>();
  for (const { segment } of models.filter((model) => !isMixture(model.segment)))
    for (const [j, { field }] of segment.names.entries())
      if (j !== segment.time) byField.set(field, [...(byField.get(field) ?? []), segment.scales[j]]);
  const scales = [...byField].map(([field, own]) => [field, new Set(own).size > 1 ? own : own.slice(0, 1)]);
  return { serial: models.some(({ isSerial }) => isSerial), recorded, scales: Object.fromEntries(scales) };
}

/** The emulator's graph: the log-likelihood, and each observed value's centre, spread and residual. */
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
    const predictions = emulator.given(observation.fromInputs(inputs))(standard.forward(swapAxes(inputs.parameters)));
    const parts = predictions.flatMap((prediction, i) => {
      if ("logProb" in prediction) return [];
      const { columns, length, time, restore } = emulator.models[i].segment;
      const unflatten = (x: tf.Tensor): tf.Tensor => x.reshape([OBSERVATIONS, DRAWS, columns, length]);
      const [centre, spread] = [prediction.centre, prediction.logSpread.exp()].map(unflatten);
      const isTime = perFeature(range(columns).map((j) => Number(j === time))).greater(0);
      const maskTime = (x: tf.Tensor): tf.Tensor => (time === undefined ? x : tf.where(isTime, Number.NaN, x));
      // The centre and the spread are given in the units of the inputs.
      const restored = maskTime(restore(centre));
      const width = restore(centre.add(spread)).sub(restore(centre.sub(spread)));
      return { centre: restored, spread: maskTime(width.mul(0.5)), residual: unflatten(standardise(prediction)) };
    });
    const outputs: Record<string, tf.Tensor> = {
      logLikelihood: sumTensors(predictions.map(preferDeviance).map(logLikelihood)),
    };
    if (parts.length === 0) return outputs;
    const order = orderValues(emulator.models.flatMap(({ segment }) => (isMixture(segment) ? [] : segment)));
    for (const name of ["centre", "spread", "residual"] as const) {
      const byRecord = parts.map((part) => part[name].transpose([0, 1, 3, 2]).reshape([OBSERVATIONS, DRAWS, -1]));
      const all = tf.concat(byRecord, 2);
      outputs[name] = order.every((from, to) => from === to) ? all : tf.gather(all, order, 2);
    }
    return outputs;
  });
}
