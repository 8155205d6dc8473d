import * as tf from "@tensorflow/tfjs";
import {
  createRows,
  getRow,
  mapChunks,
  type Pairs,
  type Rows,
  range,
  sliceRows,
  toBlock,
} from "../../numerics/rows.ts";
import { countRecords, listCollections } from "../../problem/observation.ts";
import type { Schema } from "../../problem/schema.ts";
import { countValues } from "../../problem/variables.ts";
import type { Posterior } from "../../runtime/answer/posterior.ts";
import { listQuantities } from "../../runtime/answer/quantities.ts";
import type { Calibration } from "../../runtime/bundle/calibration.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { CHECK_PORTS } from "../../runtime/bundle/names.ts";
import { ORDERS } from "../../runtime/checks/local.ts";
import { typicalityScore } from "../../runtime/checks/typicality.ts";
import type { Engine } from "../../runtime/engines/engine.ts";
import type { Preprocessing } from "../fit/preprocess/preprocess.ts";
import { withDerived } from "../problem/derived.ts";
import { describeSchema } from "../problem/describe.ts";
import type { Reporter } from "../progress.ts";
import { mapRows } from "../tensors/map-rows.ts";
import { fitScaling } from "../tensors/scaling.ts";
import { OBSERVATIONS } from "../tensors/tracer/axes.ts";
import { trace } from "../tensors/tracer/trace.ts";
import { fitLocal } from "./local.ts";
import { createMomentsEstimator } from "./posterior-moments.ts";
import { rankTruths } from "./ranks.ts";
import { FEW_POINTS, REFERENCE_POINTS, type Reference, referenceNoise } from "./reference.ts";
import { conformalScores } from "./scores.ts";
import { calibrateSet, chooseSizeCuts } from "./sets.ts";
import { fitTypicality } from "./typicality/typicality.ts";

export interface CalibrateOptions {
  readonly engine: Engine;
  readonly schema: Schema;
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
  { engine, schema, preprocessing: { layout }, posterior, pairs: { theta, x }, reporter }: CalibrateOptions,
  reference: Reference,
  contexts: Rows,
): Promise<Pick<Calibration, "sets"> & Pick<Manifest["calibration"], "sizeGroups">> {
  const quantities = listQuantities(describeSchema(schema));
  const collections = listCollections(schema.observation);
  const { features, scores } = await conformalScores({
    posterior,
    quantities,
    parameters: theta.width,
    reference,
    contexts,
    sizes: countRecords(schema.observation, layout.inputs(x)),
    truth: await mapRows(engine, [theta], (values) => withDerived(schema, values)),
    reporter,
  });
  const sizeCuts = chooseSizeCuts(features, collections.length);
  // A place ends with each quantity's sd and then the entropy, which are the sets' widths in the sets' order.
  const firstWidth = collections.length + quantities.length;
  return {
    sets: scores.map((own, j) =>
      calibrateSet({ features, scores: own, sizeCuts, width: firstWidth + j, isTied: quantities[j]?.integer === true }),
    ),
    sizeGroups: Object.fromEntries(collections.map(({ name, records }, i) => [name, [records.min, ...sizeCuts[i]]])),
  };
}

/** Gives the bundle's checks graph and calibration arrays, and the manifest's account of them. */
export async function calibratePosterior(options: CalibrateOptions): Promise<Calibrated> {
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

  const estimateRawMoments = createMomentsEstimator(posterior, layout, reference, theta.width);
  const scaleMoments = fitScaling(await estimateRawMoments(sliceRows(fitted, 0, isSlow ? 200 : 4000)));
  const scaled = (rows: Rows): Promise<Rows> => mapRows(engine, [rows], (moments) => scaleMoments(moments).held);
  const estimateMoments = async (rows: Rows): Promise<Rows> => scaled(await estimateRawMoments(rows));
  const momentRows = await estimateRawMoments(x);
  const shown = await mapRows(
    engine,
    [await observation.computeStatistics(x)],
    (statistics) => observation.scale(statistics).shown,
  );
  const ranks = await rankTruths(posterior, noise, contexts, theta, seed, reporter, isJoint);
  const local = await fitLocal(engine, shown, await scaled(momentRows), ranks, seed);
  const typicality = await fitTypicality({
    engine,
    preprocessing,
    observations: fitted,
    estimateMoments,
    mostEncoded: isSlow ? x.count / 2 : Math.max(LEAST_ENCODED, ENCODING_WORK / (options.encoderCost ?? 0)),
    seed,
    reporter,
  });

  const shapes: Record<string, number[]> = {
    ...observation.inputShapes,
    [CHECK_PORTS.moments]: [OBSERVATIONS, momentRows.width],
  };
  const checks = trace(shapes, (inputs) => {
    const statistics = observation.statistics(observation.fromInputs(inputs));
    const moments = scaleMoments(inputs[CHECK_PORTS.moments].transpose()).held;
    const { coefficients, leverage } = local.classify(observation.scale(statistics).shown, moments);
    const { surprisal, residual, fault } = typicality.examine(statistics, moments);
    return {
      [CHECK_PORTS.surprisal]: tf.transpose(surprisal),
      residual: tf.transpose(residual),
      fault,
      [CHECK_PORTS.coefficients]: coefficients.transpose().reshape([OBSERVATIONS, -1, ORDERS]),
      leverage,
    };
  });
  const session = await engine.open(checks);
  const scores = await mapChunks(x, layout.chunk, async (chunk, start) => {
    const { count } = chunk;
    const out = await session.run({
      ...layout.inputs(chunk),
      [CHECK_PORTS.moments]: toBlock(sliceRows(momentRows, start, start + count)),
    });
    const surprisals = createRows(count, observation.sources.length, out[CHECK_PORTS.surprisal].data);
    return Float32Array.from(range(count), (i) =>
      typicalityScore({ surprisal: getRow(surprisals, i), fault: out.fault.data[i] }, typicality.standardisers),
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
      typicality: typicality.standardisers,
      moments: observation.sources.slice(countValues(layout.plain)),
      whole: typicality.whole,
    },
  };
}
