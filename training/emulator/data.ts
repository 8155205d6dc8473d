import * as tf from "@tensorflow/tfjs";
import type { Engine } from "../../runtime/engine.ts";
import type { Standard } from "../preprocess/parameters.ts";
import type { Preprocessing } from "../preprocess/preprocess.ts";
import { fitWarps, warp } from "../preprocess/warp.ts";
import type { Pairs, Rows } from "../rows.ts";
import { mapRows } from "../trace/map-rows.ts";
import { fitSegments, type Segment } from "./segments.ts";

/** The simulations as an emulator sees them. */
export interface EmulatorData {
  readonly segments: readonly Segment[];
  /** Standardised parameters [D, M] to coordinates [2D, M]: those, and then the parameters on their own scales. */
  coordinatesOf(standard: tf.Tensor): tf.Tensor;
  readonly coordinates: Rows;
  readonly values: readonly Rows[];
}

/** Nats per value that a curved scale must gain, so that a parameter keeps its own unless its tails are heavy. */
const LEAST_CURVE_GAIN = 0.3;

export async function prepareEmulatorData(
  engine: Engine,
  preprocessing: Preprocessing,
  pairs: Pairs,
  standard: Standard,
): Promise<EmulatorData> {
  const segments = await fitSegments(engine, preprocessing, pairs.x);
  const warps = fitWarps(pairs.theta, LEAST_CURVE_GAIN);
  const coordinatesOf = (points: tf.Tensor): tf.Tensor =>
    tf.concat([points, warp(warps, standard.inverse(points.expandDims(2)).squeeze([2])).value]);
  const coordinates = await mapRows(engine, [pairs.theta], (theta) =>
    coordinatesOf(standard.forward(theta.expandDims(2)).squeeze([2])),
  );
  const values: Rows[] = [];
  for (const { read } of segments)
    values.push(await mapRows(engine, [pairs.x], (rows) => read(preprocessing.observation.fromRows(rows))));
  return { segments, coordinatesOf, coordinates, values };
}
