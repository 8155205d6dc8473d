import { encodeCalibration } from "../../runtime/calibration.ts";
import { ORDERS } from "../../runtime/checks/local.ts";
import { typicalityScore } from "../../runtime/checks/typicality.ts";
import type { Engine } from "../../runtime/engine.ts";
import type { Manifest } from "../../runtime/manifest.ts";
import { FILES } from "../../runtime/names.ts";
import { openPosterior } from "../../runtime/posterior.ts";
import { quantitiesOf } from "../../runtime/quantities.ts";
import { withDerived } from "../export/derived.ts";
import { describeDesign } from "../export/seal.ts";
import type { Preprocessing } from "../preprocess/preprocess.ts";
import type { Design } from "../problem/design.ts";
import type { Reporter } from "../progress.ts";
import { mapChunks, type Pairs, type Rows, range, rowOf } from "../rows.ts";
import { OBSERVATIONS } from "../trace/axes.ts";
import { mapRows } from "../trace/map-rows.ts";
import { trace } from "../trace/trace.ts";
import { intervalScores } from "./intervals.ts";
import { fitLocal } from "./local.ts";
import { rankTruths } from "./ranks.ts";
import { REFERENCE_POINTS, referenceNoise } from "./reference.ts";
import { fitTypicality } from "./typicality.ts";

export interface CalibrateOptions {
  readonly engine: Engine;
  readonly design: Design;
  readonly preprocessing: Preprocessing;
  /** The exported graphs: it is they that are calibrated, not the network that they came from. */
  readonly graphs: Readonly<Record<string, Uint8Array>>;
  readonly noise: number;
  /** The observations that the estimator was fitted on. */
  readonly fitted: Rows;
  /** Simulations that played no part in fitting or selection. */
  readonly pairs: Pairs;
  readonly seed: number;
  readonly reporter: Reporter;
}

/** Stored values per engine call. */
const CHUNK_VALUES = 2 ** 16;

/** Gives the bundle's checks graph and calibration file, and the manifest's account of them. */
export async function calibrate(
  options: CalibrateOptions,
): Promise<{ files: Record<string, Uint8Array>; calibration: Manifest["calibration"] }> {
  const { engine, design, preprocessing, noise, seed, reporter } = options;
  const { theta, x } = options.pairs;
  const { layout, observation } = preprocessing;
  const chunkSize = Math.min(256, Math.ceil(CHUNK_VALUES / x.width));
  const posterior = await openPosterior(engine, options.graphs);
  const contexts = await mapChunks(x, chunkSize, async (chunk) => (await posterior.encode(layout.inputs(chunk))).data);
  const reference = referenceNoise(noise, seed);
  const truth = await mapRows(engine, [theta], (values) => withDerived(design, values));
  const intervals = await intervalScores(
    posterior,
    quantitiesOf(describeDesign(design)),
    reference,
    contexts,
    truth,
    reporter,
  );
  const ranks = await rankTruths(posterior, noise, contexts, theta, seed, reporter);
  await posterior.release();

  const features = await mapRows(
    engine,
    [await observation.digestRows(x)],
    (digest) => preprocessing.observe(digest).features,
  );
  const local = await fitLocal(engine, features, ranks, seed);
  const { surprise, rulers } = await fitTypicality(
    engine,
    observation.scale,
    await observation.digestRows(options.fitted),
    seed,
    reporter,
  );
  const checks = trace(observation.inputShapes, (inputs) => {
    const digest = observation.digest(observation.fromInputs(inputs));
    const { tilt, leverage } = local.classify(preprocessing.observe(digest).features);
    return {
      surprise: surprise(digest).transpose(),
      tilt: tilt.transpose().reshape([OBSERVATIONS, -1, ORDERS]),
      leverage,
    };
  });
  const session = await engine.open(checks);
  const surprises = await mapChunks(
    x,
    chunkSize,
    async (chunk) => (await session.run(layout.inputs(chunk))).surprise.data,
  );
  await session.release();
  const typicality = Float32Array.from(range(x.count), (i) => typicalityScore(rowOf(surprises, i), rulers)).sort();

  return {
    files: {
      [FILES.checks]: checks,
      [FILES.calibration]: encodeCalibration({ reference, intervals, typicality, local: local.nulls }),
    },
    calibration: {
      simulations: x.count,
      referencePoints: REFERENCE_POINTS,
      localNulls: local.nulls.length,
      typicality: rulers,
      digest: observation.collections.length > 0 ? [...observation.digestNames] : undefined,
    },
  };
}
