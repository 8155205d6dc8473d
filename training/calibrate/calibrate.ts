import * as tf from "@tensorflow/tfjs";
import type { Calibration } from "../../runtime/calibration.ts";
import { ORDERS } from "../../runtime/checks/local.ts";
import { typicalityScore } from "../../runtime/checks/typicality.ts";
import type { Engine } from "../../runtime/engine.ts";
import type { Manifest } from "../../runtime/manifest.ts";
import { collectionsOf, sizesOf } from "../../runtime/observation.ts";
import type { Posterior } from "../../runtime/posterior.ts";
import { quantitiesOf } from "../../runtime/quantities.ts";
import { withDerived } from "../export/derived.ts";
import { describeDesign } from "../export/seal.ts";
import type { Preprocessing } from "../preprocess/preprocess.ts";
import { fitScaling } from "../preprocess/scaling.ts";
import type { Design } from "../problem/design.ts";
import type { Reporter } from "../progress.ts";
import { createRows, mapChunks, type Pairs, type Rows, range, rowOf, sliceRows } from "../rows.ts";
import { OBSERVATIONS } from "../trace/axes.ts";
import { blockOf, mapRows } from "../trace/map-rows.ts";
import { trace } from "../trace/trace.ts";
import { gistMaker } from "./gists.ts";
import { fitLocal } from "./local.ts";
import { rankTruths } from "./ranks.ts";
import { FEW_POINTS, REFERENCE_POINTS, type Reference, referenceNoise } from "./reference.ts";
import { conformalScores } from "./scores.ts";
import { calibrateSet, sizeCutsOf } from "./sets.ts";
import { fitTypicality } from "./typicality.ts";

export interface CalibrateOptions {
  readonly engine: Engine;
  readonly design: Design;
  readonly preprocessing: Preprocessing;
  /** The exported graphs: it is they that are calibrated, not the network that they came from. */
  readonly posterior: Posterior;
  readonly noise: number;
  /** Whether the draws of different parameters belong together, and whether they are dear. */
  readonly isJoint?: boolean;
  readonly isSlow?: boolean;
  /** Multiplications for each observation, where the encoder is dear. */
  readonly encoderCost?: number | undefined;
  /** The observations that the estimator was fitted on. */
  readonly fitted: Rows;
  /** Simulations that played no part in fitting or selection. */
  readonly pairs: Pairs;
  readonly seed: number;
  readonly reporter: Reporter;
}

export interface Calibrated {
  readonly checks: Uint8Array;
  readonly arrays: Omit<Calibration, "contamination">;
  readonly account: Manifest["calibration"];
}

/** Multiplications for encoding the observations that the checks learn from, and the fewest that they can do with. */
const ENCODING_WORK = 2e11;
const LEAST_ENCODED = 8000;

async function calibrateSets(
  { engine, design, preprocessing: { layout }, posterior, pairs: { theta, x }, reporter }: CalibrateOptions,
  reference: Reference,
  contexts: Rows,
): Promise<Pick<Calibration, "sets"> & Pick<Manifest["calibration"], "sizeGroups">> {
  const quantities = quantitiesOf(describeDesign(design));
  const collections = collectionsOf(design.observation);
  const { places, scores } = await conformalScores({
    posterior,
    quantities,
    parameters: theta.width,
    reference,
    contexts,
    sizes: sizesOf(design.observation, layout.inputs(x)),
    truth: await mapRows(engine, [theta], (values) => withDerived(design, values)),
    reporter,
  });
  const sizeCuts = sizeCutsOf(places, collections.length);
  // A place ends with each quantity's sd and then the entropy, which are the sets' widths in the sets' order.
  const firstWidth = collections.length + quantities.length;
  return {
    sets: scores.map((own, j) =>
      calibrateSet({ places, scores: own, sizeCuts, width: firstWidth + j, isTied: quantities[j]?.integer === true }),
    ),
    sizeGroups: Object.fromEntries(collections.map(({ name, records }, i) => [name, [records.min, ...sizeCuts[i]]])),
  };
}

/** Gives the bundle's checks graph and calibration arrays, and the manifest's account of them. */
export async function calibrate(options: CalibrateOptions): Promise<Calibrated> {
  const { engine, preprocessing, posterior, noise, fitted, seed, reporter, isJoint = true, isSlow } = options;
  const { theta, x } = options.pairs;
  const { layout, observation } = preprocessing;
  const contexts = await mapChunks(
    x,
    layout.chunk,
    async (chunk) => (await posterior.encode(layout.inputs(chunk))).data,
  );
  const points = isSlow ? FEW_POINTS : REFERENCE_POINTS;
  const reference = { points, data: referenceNoise(noise, seed, points) };
  const { sets, sizeGroups } = await calibrateSets(options, reference, contexts);

  const rawGistsOf = gistMaker(posterior, layout, reference, theta.width);
  const scaleGist = fitScaling(await rawGistsOf(sliceRows(fitted, 0, isSlow ? 200 : 4000)), []);
  const scaled = (rows: Rows): Promise<Rows> => mapRows(engine, [rows], (gist) => scaleGist(gist).held);
  const gistsOf = async (rows: Rows): Promise<Rows> => scaled(await rawGistsOf(rows));
  const gists = await rawGistsOf(x);
  const shown = await mapRows(engine, [await observation.digestRows(x)], (digest) => observation.scale(digest).shown);
  const ranks = await rankTruths(posterior, noise, contexts, theta, seed, reporter, isJoint);
  const local = await fitLocal(engine, shown, await scaled(gists), ranks, seed);
  const typicality = await fitTypicality({
    engine,
    preprocessing,
    observations: fitted,
    gistsOf,
    mostGists: isSlow ? x.count / 2 : Math.max(LEAST_ENCODED, ENCODING_WORK / (options.encoderCost ?? 0)),
    seed,
    reporter,
  });

  const shapes: Record<string, number[]> = { ...observation.inputShapes, gist: [OBSERVATIONS, gists.width] };
  const checks = trace(shapes, (inputs) => {
    const digest = observation.digest(observation.fromInputs(inputs));
    const gist = scaleGist(inputs.gist.transpose()).held;
    const { tilt, leverage } = local.classify(observation.scale(digest).shown, gist);
    const { surprise, residual, fault } = typicality.examine(digest, gist);
    return {
      surprise: tf.transpose(surprise),
      residual: tf.transpose(residual),
      fault,
      tilt: tilt.transpose().reshape([OBSERVATIONS, -1, ORDERS]),
      leverage,
    };
  });
  const session = await engine.open(checks);
  const scores = await mapChunks(x, layout.chunk, async (chunk, start) => {
    const { count } = chunk;
    const out = await session.run({ ...layout.inputs(chunk), gist: blockOf(sliceRows(gists, start, start + count)) });
    const surprises = createRows(count, out.surprise.dims[1], out.surprise.data);
    return Float32Array.from(range(count), (i) =>
      typicalityScore({ surprise: rowOf(surprises, i), fault: out.fault.data[i] }, typicality.rulers),
    );
  });
  await session.release();

  return {
    checks,
    arrays: { reference: reference.data, sets, typicality: scores.data.sort(), local: local.nulls },
    account: {
      simulations: x.count,
      referencePoints: points,
      sizeGroups,
      typicality: typicality.rulers,
      moments: [...observation.moments],
      whole: typicality.whole,
    },
  };
}
