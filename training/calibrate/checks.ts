/** Fits the typicality and local checks, joins them in one graph, and scores the calibration set with it. */

import * as tf from "@tensorflow/tfjs";
import { createRows, getRow, mapChunks, type Pairs, type Rows, sliceRows, toBlock } from "../../numerics/rows.ts";
import { countRecords } from "../../problem/observation.ts";
import { countValues } from "../../problem/variables.ts";
import type { Posterior } from "../../runtime/answer/posterior.ts";
import { listQuantities } from "../../runtime/answer/quantities.ts";
import type { Calibration } from "../../runtime/bundle/calibration.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { CHECK_PORTS } from "../../runtime/bundle/names.ts";
import { expectLargest } from "../../runtime/checks/given.ts";
import { ORDERS } from "../../runtime/checks/local.ts";
import { scoreTypicality } from "../../runtime/checks/typicality.ts";
import { listChannels } from "../fields/channels.ts";
import type { Observed } from "../fit/preprocess/observation.ts";
import { describeSchema } from "../problem/describe.ts";
import { mapRows } from "../tensors/map-rows.ts";
import { fitScaling } from "../tensors/scaling.ts";
import { OBSERVATIONS } from "../tensors/tracer/axes.ts";
import { trace } from "../tensors/tracer/trace.ts";
import type { ProblemContext } from "./auxiliary.ts";
import { measureRanges } from "./given/ranges.ts";
import { fitConditionalCheck, type ResidualModel } from "./given/typicality.ts";
import { fitLocalCheck } from "./local.ts";
import { createMomentsEstimator } from "./posterior-moments.ts";
import { rankTruths } from "./ranks.ts";
import type { Reference } from "./reference.ts";
import { findRepairableSet } from "./repair/repair.ts";
import { fitStandardisers, fitTypicality } from "./typicality/typicality.ts";

export interface ChecksOptions extends ProblemContext {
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
  /** Needed where some values are given. */
  readonly residualModel?: ResidualModel | undefined;
}

type Account = Pick<Manifest["calibration"], "typicality" | "moments" | "whole" | "given">;

interface Examiner {
  readonly account: Account;
  /** From scaled posterior moments and the central probe: what the local check sees of the data, and the graph's other outputs. */
  examine(
    observed: Observed,
    moments: tf.Tensor,
    draw: tf.Tensor,
  ): Record<"features" | "surprisal" | "residual" | "fault", tf.Tensor> & { misfit?: tf.Tensor };
}

/** Stored observations to their scaled posterior moments and, where some values are given, their central probes. */
type Locate = (rows: Rows) => Promise<{ moments: Rows; draws: Rows }>;

/** The checks learn from as many observations as `work` multiplications can encode, and from `least` at any cost. */
const ENCODING = { work: 2e11, least: 8000 };
/** Observations that set the scale of the posterior moments. */
const SCALING_ROWS = { usual: 4000, slow: 200 };

/** The local check sees no score larger than this, since it has never been trained on one. */
const LARGEST_FEATURE = 4;

async function fitPlainExaminer(options: ChecksOptions, locate: Locate, mostEncoded: number): Promise<Examiner> {
  const { layout, observation } = options.preprocessing;
  const estimateMoments = async (rows: Rows): Promise<Rows> => (await locate(rows)).moments;
  const { examine, standardisers, whole } = await fitTypicality({ ...options, estimateMoments, mostEncoded });
  return {
    account: { typicality: standardisers, moments: observation.sources.slice(countValues(layout.plain)), whole },
    examine(observed, moments) {
      const statistics = observation.statistics(observed);
      return { ...examine(statistics, moments), features: observation.scale(statistics).networkInput };
    },
  };
}

async function fitConditionalExaminer(
  options: ChecksOptions,
  model: ResidualModel,
  locate: Locate,
  mostEncoded: number,
): Promise<Examiner> {
  const {
    engine,
    schema,
    fitted,
    preprocessing: { layout, observation },
  } = options;
  // The last runs, which the emulator has not been fitted on.
  const x = sliceRows(fitted, Math.max(0, fitted.count - Math.ceil(Math.min(mostEncoded, ENCODING.least))));
  const { draws } = await locate(x);
  const check = await fitConditionalCheck(options, model, x, draws);
  const raw = await mapRows(engine, [x, draws], (rows, draw) => {
    const { surprisal } = check.examine(observation.fromRows(rows), draw);
    return tf.stack([surprisal.sum(0), surprisal.max(0)]);
  });
  const isTrimmed = findRepairableSet(schema)?.records.fields.some(({ given }) => given);
  return {
    account: {
      typicality: fitStandardisers(raw, false),
      moments: [],
      whole: listChannels(layout, x).flatMap(({ field, isWhole }) => (isWhole ? field : [])),
      given: { statistics: check.sources, ranges: measureRanges(layout, fitted) },
    },
    examine(observed, _, draw) {
      const { scores, surprisal } = check.examine(observed, draw);
      return {
        surprisal,
        residual: surprisal.zerosLike(),
        fault: surprisal.sum(0).zerosLike(),
        features: scores.clipByValue(-LARGEST_FEATURE, LARGEST_FEATURE),
        ...(isTrimmed && { misfit: check.measureRecords(observed, draw) }),
      };
    },
  };
}

export async function fitChecks(
  options: ChecksOptions,
  reference: Reference,
  contexts: Rows,
): Promise<{ checks: Uint8Array; account: Account } & Pick<Calibration, "typicality" | "local" | "contamination">> {
  const {
    engine,
    preprocessing,
    posterior,
    noise,
    fitted,
    seed,
    reporter,
    isJoint = true,
    isSlow,
    residualModel,
  } = options;
  const { theta, x } = options.pairs;
  const { layout, observation } = preprocessing;
  const d = theta.width;
  const parameters = listQuantities(describeSchema(options.schema)).slice(0, d);
  const estimate = createMomentsEstimator(posterior, layout, reference, parameters, residualModel !== undefined);
  const takeMoments = (rows: Rows): Promise<Rows> => mapRows(engine, [rows], (all) => all.slice([0], [2 * d]));
  const scalingRows = sliceRows(fitted, 0, isSlow ? SCALING_ROWS.slow : SCALING_ROWS.usual);
  const scaleMoments = fitScaling(await takeMoments(await estimate(scalingRows)));
  async function locate(rows: Rows): Promise<Record<"raw" | "moments" | "draws", Rows>> {
    const all = await estimate(rows);
    const raw = await takeMoments(all);
    const moments = await mapRows(engine, [raw], (each) => scaleMoments(each).clipped);
    return { raw, moments, draws: await mapRows(engine, [all], (each) => each.slice([all.width - d])) };
  }
  const { raw, moments, draws } = await locate(x);
  const ranks = await rankTruths(posterior, noise, contexts, theta, seed, reporter, isJoint, parameters);
  const mostEncoded = isSlow ? x.count / 2 : Math.max(ENCODING.least, ENCODING.work / (options.encoderCost ?? 0));
  const { examine, account } = await (residualModel
    ? fitConditionalExaminer(options, residualModel, locate, mostEncoded)
    : fitPlainExaminer(options, locate, mostEncoded));
  const featureRows = await mapRows(
    engine,
    [x, moments, draws],
    (rows, ...rest) => examine(observation.fromRows(rows), rest[0], rest[1]).features,
  );
  const local = await fitLocalCheck(engine, featureRows, moments, ranks, seed);

  const shapes = {
    ...observation.inputShapes,
    [CHECK_PORTS.moments]: [OBSERVATIONS, 2 * d],
    ...(residualModel && { draw: [OBSERVATIONS, d] }),
  };
  const checks = trace<string>(shapes, (inputs) => {
    const scaled = scaleMoments(inputs[CHECK_PORTS.moments].transpose()).clipped;
    const { features, surprisal, residual, ...rest } = examine(
      observation.fromInputs(inputs),
      scaled,
      inputs.draw?.transpose(),
    );
    const { coefficients, leverage } = local.classify(features, scaled);
    return {
      [CHECK_PORTS.surprisal]: tf.transpose(surprisal),
      residual: tf.transpose(residual),
      ...rest,
      [CHECK_PORTS.coefficients]: coefficients.transpose().reshape([OBSERVATIONS, -1, ORDERS]),
      leverage,
    };
  });
  const session = await engine.open(checks);
  const contamination: number[] = [];
  const scores = await mapChunks(x, layout.chunk, async (chunk, start) => {
    const { count } = chunk;
    const [own, draw] = [raw, draws].map((rows) => toBlock(sliceRows(rows, start, start + count)));
    const inputs = layout.inputs(chunk);
    const out = await session.run({ ...inputs, [CHECK_PORTS.moments]: own, ...(residualModel && { draw }) });
    const [surprisals, misfits] = [out[CHECK_PORTS.surprisal], out.misfit].map(
      (block) => block && createRows(count, block.dims[1], block.data),
    );
    for (const [i, [size]] of misfits ? countRecords(layout.fields, inputs).entries() : [])
      contamination.push(Math.max(...getRow(misfits, i)) - expectLargest(size));
    return out.fault.data.map((fault, i) =>
      scoreTypicality({ surprisal: getRow(surprisals, i), fault }, account.typicality),
    );
  });
  await session.release();
  return {
    checks,
    account,
    typicality: scores.data.sort(),
    local: local.nulls,
    contamination: Float32Array.from(contamination).sort(),
  };
}
