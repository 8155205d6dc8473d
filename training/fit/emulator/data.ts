import * as tf from "@tensorflow/tfjs";
import type { Pairs, Rows } from "../../../numerics/rows.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { applyTransforms, fitTransforms } from "../../tensors/asinh.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import type { Standard } from "../preprocess/parameters.ts";
import type { Preprocessing } from "../preprocess/preprocess.ts";
import { fitSegments, type Segment } from "./segments.ts";

/** The simulations as an emulator sees them. */
export interface EmulatorData {
  readonly segments: readonly Segment[];
  /** Standardised parameters [D, M] to coordinates [2D, M]: those, and then the parameters on their own scales. */
  toCoordinates(standard: tf.Tensor): tf.Tensor;
  readonly coordinates: Rows;
  readonly values: readonly Rows[];
}

/** Nats per value that a curved asinh transform must gain, so that only a heavy-tailed parameter gets one. */
const LEAST_CURVE_GAIN = 0.3;

export async function prepareEmulatorData(
  engine: Engine,
  preprocessing: Preprocessing,
  pairs: Pairs,
  standard: Standard,
): Promise<EmulatorData> {
  const segments = await fitSegments(engine, preprocessing, pairs.x);
  const transforms = fitTransforms(pairs.theta, LEAST_CURVE_GAIN);
  const toCoordinates = (points: tf.Tensor): tf.Tensor =>
    tf.concat([points, applyTransforms(transforms, standard.inverse(points.expandDims(2)).squeeze([2])).value]);
  const coordinates = await mapRows(engine, [pairs.theta], (theta) =>
    toCoordinates(standard.forward(theta.expandDims(2)).squeeze([2])),
  );
  const values: Rows[] = [];
  for (const { read } of segments)
    values.push(await mapRows(engine, [pairs.x], (rows) => read(preprocessing.observation.fromRows(rows))));
  return { segments, toCoordinates, coordinates, values };
}
