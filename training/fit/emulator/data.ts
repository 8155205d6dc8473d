import * as tf from "@tensorflow/tfjs";
import type { Pairs, Rows } from "../../../numerics/rows.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { applyTransforms, fitTransforms } from "../../tensors/asinh.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import type { Observed } from "../preprocess/observation.ts";
import type { Standard } from "../preprocess/parameters.ts";
import type { Preprocessing } from "../preprocess/preprocess.ts";
import { fitGivenFeatures } from "./given-features.ts";
import { fitSegments, type Segment, sampleColumns } from "./segments.ts";
import { findCovariates } from "./sources.ts";

/** The simulations as an emulator sees them. */
export interface EmulatorData {
  readonly segments: readonly Segment[];
  readonly parameters: number;
  /**
   * Standardised parameters [D, N, S] to coordinates [2D + G, N · S]: those, the parameters on their own scales, and the
   * given values that belong to no record.
   */
  toCoordinates(standard: tf.Tensor, observed: Observed): tf.Tensor;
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
  needsResiduals = false,
): Promise<EmulatorData> {
  const segments = await fitSegments(engine, preprocessing, pairs.x, needsResiduals);
  const transforms = fitTransforms(await mapRows(engine, [pairs.theta], standard.withSines), LEAST_CURVE_GAIN);
  const d = transforms.length;
  const columns = findCovariates(preprocessing.layout);
  const covariates =
    columns && fitGivenFeatures(columns, await sampleColumns(engine, preprocessing, pairs.x, columns, 1), 1);
  function toCoordinates(points: tf.Tensor, observed: Observed): tf.Tensor {
    const flat = points.reshape([d, -1]);
    const own = applyTransforms(
      transforms,
      standard.withSines(standard.inverse(flat.expandDims(2)).squeeze([2])),
    ).value;
    const repeated = covariates
      ?.read(observed)
      .transpose([0, 2, 1])
      .add(points.slice([0], [1]).zerosLike());
    return tf.concat([
      standard.withCosines(flat),
      own,
      ...(repeated ? [repeated.reshape([repeated.shape[0], -1])] : []),
    ]);
  }
  const coordinates = await mapRows(engine, covariates ? [pairs.theta, pairs.x] : [pairs.theta], (theta, x) =>
    toCoordinates(standard.forward(theta.expandDims(2)), x ? preprocessing.observation.fromRows(x) : []),
  );
  const values: Rows[] = [];
  for (const { read } of segments)
    values.push(await mapRows(engine, [pairs.x], (rows) => read(preprocessing.observation.fromRows(rows))));
  return { segments, parameters: d, toCoordinates, coordinates, values };
}
