import * as tf from "@tensorflow/tfjs";
import { createRows, getRow, mapChunks, type Pairs, type Rows, sliceRows, toBlock } from "../../numerics/rows.ts";
import { countRecords, listCollections } from "../../problem/observation.ts";
import { countValues } from "../../problem/variables.ts";
import type { Posterior } from "../../runtime/answer/posterior.ts";
import { listQuantities } from "../../runtime/answer/quantities.ts";
import type { Calibration } from "../../runtime/bundle/calibration.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { CHECK_PORTS } from "../../runtime/bundle/names.ts";
import { ORDERS } from "../../runtime/checks/local.ts";
import { scoreTypicality } from "../../runtime/checks/typicality.ts";
import { withDerived } from "../problem/derived.ts";
import { describeSchema } from "../problem/describe.ts";
import { mapRows } from "../tensors/map-rows.ts";
import { fitScaling } from "../tensors/scaling.ts";
import { OBSERVATIONS } from "../tensors/tracer/axes.ts";
import { trace } from "../tensors/tracer/trace.ts";
import type { ProblemContext } from "./auxiliary.ts";
import { thinScores } from "./clusters.ts";
import { fitLocalCheck } from "./local.ts";
import { createMomentsEstimator } from "./posterior-moments.ts";
import { rankTruths } from "./ranks.ts";
import { createReferenceNoise, FEW_POINTS, REFERENCE_POINTS, type Reference } from "./reference.ts";
import { computeScores } from "./scores.ts";
import { calibrateSet, chooseSizeCuts } from "./sets.ts";
import { fitTypicality } from "./typicality/typicality.ts";

export interface CalibrateOptions extends ProblemContext {
  /** The exported graphs are calibrated, and not the network that they came from, since it is they that answer. */
  readonly posterior: Posterior;
  readonly noise: number;
  /** Whether the draws of different parameters belong together, and whether they are costly. */
  readonly isJoint?: boolean;
  readonly isSlow?: boolean;
  /** Multiplications for each observation, where the encoder is costly. */
  readonly encoderCost?: number | undefined;
  /** The observations that the estimator was fitted on. */
  readonly fitted: Rows;
  /** Simulations that played no part in fitting or selection. */
  readonly pairs: Pairs;
  /** How many of them are independent, where some share their parameters. */
  readonly clusters?: number | undefined;
}

export interface Calibrated {
  readonly checks: Uint8Array;
  readonly arrays: Omit<Calibration, "contamination">;
  readonly account: Manifest["calibration"];
}

/** The checks learn from as many observations as `work` multiplications can encode, and from `least` at any cost. */
const ENCODING = { work: 2e11, least: 8000 };
/** Observations that set the scale of the posterior moments. */
const SCALING_ROWS = { usual: 4000, slow: 200 };

async function calibrateSets(
  { engine, schema, preprocessing: { layout }, posterior, pairs: { theta, x }, clusters, reporter }: CalibrateOptions,
  reference: Reference,
  contexts: Rows,
): Promise<Pick<Calibration, "sets"> & Pick<Manifest["calibration"], "sizeGroups">> {
  const quantities = listQuantities(describeSchema(schema));
  const collections = listCollections(schema.observation);
  const sizes = countRecords(schema.observation, layout.inputs(x));
  const truth = await mapRows(engine, [theta], (values) => withDerived(schema, values));
  const options = { posterior, quantities, parameters: theta.width, reference, contexts, sizes, truth, reporter };
  const { features, scores } = await computeScores(options);
  const sizeCuts = chooseSizeCuts(features, collections.length);
  // The features end with each quantity's sd and then the entropy, which are the sets' widths in the sets' order.
  const firstWidth = collections.length + quantities.length;
  return {
    sets: scores.map((own, j) =>
      thinScores(
        calibrateSet({
          features,
          scores: own,
          sizeCuts,
          width: firstWidth + j,
          isTied: quantities[j]?.integer === true,
        }),
        (clusters ?? x.count) / x.count,
      ),
    ),
    sizeGroups: Object.fromEntries(collections.map(({ name, records }, i) => [name, [records.min, ...sizeCuts[i]]])),
  };
}

/** Gives the bundle's checks graph and calibration arrays, and the manifest's account of them. */
export async function calibratePosterior(options: CalibrateOptions): Promise<Calibrated> {
  const { engine, preprocessing, posterior, noise, fitted, seed, reporter, isJoint = true, isSlow } = options;
  const { theta, x } = options.pairs;
  const { layout, observation } = preprocessing;
  const encode = async (chunk: Rows): Promise<Float32Array> => (await posterior.encode(layout.inputs(chunk))).data;
  const contexts = await mapChunks(x, layout.chunk, encode);
  const points = isSlow ? FEW_POINTS : REFERENCE_POINTS;
  const reference = { points, data: createReferenceNoise(noise, seed, points) };
  const { sets, sizeGroups } = await calibrateSets(options, reference, contexts);

  const estimateRawMoments = createMomentsEstimator(posterior, layout, reference, theta.width);
  const scalingRows = sliceRows(fitted, 0, isSlow ? SCALING_ROWS.slow : SCALING_ROWS.usual);
  const scaleMoments = fitScaling(await estimateRawMoments(scalingRows));
  const scaleRows = (rows: Rows): Promise<Rows> => mapRows(engine, [rows], (moments) => scaleMoments(moments).clipped);
  const estimateMoments = async (rows: Rows): Promise<Rows> => scaleRows(await estimateRawMoments(rows));
  const momentRows = await estimateRawMoments(x);
  const statisticRows = await observation.computeStatistics(x);
  const inputRows = await mapRows(engine, [statisticRows], (statistics) => observation.scale(statistics).networkInput);
  const ranks = await rankTruths(posterior, noise, contexts, theta, seed, reporter, isJoint);
  const local = await fitLocalCheck(engine, inputRows, await scaleRows(momentRows), ranks, seed);
  const mostEncoded = isSlow ? x.count / 2 : Math.max(ENCODING.least, ENCODING.work / (options.encoderCost ?? 0));
  const typicality = await fitTypicality({ ...options, estimateMoments, mostEncoded });

  const shapes = { ...observation.inputShapes, [CHECK_PORTS.moments]: [OBSERVATIONS, momentRows.width] };
  const checks = trace<string>(shapes, (inputs) => {
    const statistics = observation.statistics(observation.fromInputs(inputs));
    const moments = scaleMoments(inputs[CHECK_PORTS.moments].transpose()).clipped;
    const { coefficients, leverage } = local.classify(observation.scale(statistics).networkInput, moments);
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
    const moments = toBlock(sliceRows(momentRows, start, start + count));
    const out = await session.run({ ...layout.inputs(chunk), [CHECK_PORTS.moments]: moments });
    const surprisals = createRows(count, observation.sources.length, out[CHECK_PORTS.surprisal].data);
    return out.fault.data.map((fault, i) =>
      scoreTypicality({ surprisal: getRow(surprisals, i), fault }, typicality.standardisers),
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
