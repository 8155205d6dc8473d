/**
 * The typicality check where some values are given. The usual summary statistics would judge the design, so this one
 * judges a posterior draw, and statistics of the residuals there. A small network gives each statistic's usual centre and
 * spread at that draw, since noise that is not normal changes its shape with the parameters.
 */

import * as tf from "@tensorflow/tfjs";
import { getColumn, type Pairs, type Rows, slicePairs } from "../../../numerics/rows.ts";
import { computeQuantiles } from "../../../numerics/statistics.ts";
import type { Statistic } from "../../../problem/observation.ts";
import { flatNames } from "../../../problem/variables.ts";
import { prepareEmulatorData } from "../../fit/emulator/data.ts";
import { type Emulator, type EmulatorOptions, fitEmulator } from "../../fit/emulator/fit.ts";
import type { NormalPrediction } from "../../fit/emulator/prediction.ts";
import { isMixture } from "../../fit/emulator/segments.ts";
import type { Observed } from "../../fit/preprocess/observation.ts";
import type { Standard } from "../../fit/preprocess/parameters.ts";
import { RUNS_PER_CALL } from "../../fit/scoring/laplace.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { perFeature } from "../../tensors/ops.ts";
import { fitScaling } from "../../tensors/scaling.ts";
import type { ProblemContext } from "../auxiliary.ts";
import { fitPredictor } from "../typicality/residuals.ts";
import { computeResidualStatistics, nameResidualStatistics, readResiduals } from "./residual-statistics.ts";

/** An emulator with a centre and a spread for every value, and the scale that it takes parameters on. */
export interface ResidualModel {
  readonly emulator: Emulator;
  readonly standard: Standard;
}

/** Numbers in the runs that an emulator is fitted on, where only the checks use it. */
const MOST_VALUES = 2 ** 24;

/** Reuses the emulator that Fisher scoring `tried`, where that has residuals. */
export async function findResidualModel(options: EmulatorOptions, tried: Emulator | undefined): Promise<ResidualModel> {
  const { engine, preprocessing } = options;
  const pairs: Pairs = slicePairs(options.pairs, 0, Math.ceil(MOST_VALUES / options.pairs.x.width));
  let { standard } = preprocessing.parameters;
  if (tried && standard && !tried.models.some(({ segment }) => isMixture(segment)))
    return { emulator: tried, standard };
  if (!standard) {
    // A category goes in as its index.
    const scale = fitScaling(pairs.theta);
    const onColumns = (map: (x: tf.Tensor) => tf.Tensor) => (x: tf.Tensor) =>
      map(x.reshape([x.shape[0], -1])).reshape(x.shape);
    const withoutAngles = { angles: [], withCosines: (x: tf.Tensor) => x, withSines: (x: tf.Tensor) => x };
    standard = { ...withoutAngles, forward: onColumns((x) => scale(x).clipped), inverse: onColumns(scale.inverse) };
  }
  const data = await prepareEmulatorData(engine, preprocessing, pairs, standard, true);
  return { emulator: await fitEmulator({ ...options, pairs, checkpoints: undefined }, data), standard };
}

export interface ConditionalCheck {
  readonly sources: Statistic[];
  /** From a draw [D, N]: each statistic's score, which is near a standard normal, and its surprisal. Both are [statistics, N]. */
  examine(observed: Observed, draw: tf.Tensor): Record<"scores" | "surprisal", tf.Tensor>;
  /** The size of each record's largest residual, [N, max], for the first set with given values. */
  measureRecords(observed: Observed, draw: tf.Tensor): tf.Tensor;
}

/** Each tail of a score is stretched so that this share of the simulations lies beyond that many units, as for a normal. */
const TAIL = { share: 0.01, units: 2.33 };
/** A score that barely varies must not magnify a small departure. */
const LEAST_STRETCH = 0.6;
/**
 * The statistics are in units of about one sd of noise, and none counts as varying by less than this. Where a design has as many
 * groups as there are parameters, the fit leaves some nearly constant, at a value that another design changes.
 */
const LEAST_SPREAD = 0.7;
const LARGEST_SCORE = 100;

/** `draws` has the central probe of each of the observations `x`. */
export async function fitConditionalCheck(
  context: ProblemContext,
  { emulator, standard }: ResidualModel,
  x: Rows,
  draws: Rows,
): Promise<ConditionalCheck> {
  const { engine, schema, preprocessing } = context;
  const segments = emulator.models.map(({ segment }) => segment);
  const { field } = segments[0].names[0];
  const named = segments.flatMap(nameResidualStatistics);
  const fitted = flatNames(schema.parameters).map((name) => ({ name: `the ${name} that fits best`, field }));
  const predictAt = (observed: Observed, draw: tf.Tensor): NormalPrediction[] =>
    emulator.given(observed)(standard.forward(draw.expandDims(2))) as NormalPrediction[];
  function describe(observed: Observed, draw: tf.Tensor): tf.Tensor {
    const predictions = predictAt(observed, draw);
    const counts = predictions.map((each, i) =>
      readResiduals(segments[i], each).present.sum([1, 2]).log1p().expandDims(0),
    );
    return tf.concat([
      draw,
      ...counts,
      ...predictions.map((each, i) => computeResidualStatistics(segments[i], each, observed)),
    ]);
  }
  const all = await mapRows(
    engine,
    [x, draws],
    (rows, draw) => describe(preprocessing.observation.fromRows(rows), draw),
    {
      most: 4 * RUNS_PER_CALL,
    },
  );
  const known = draws.width + segments.length;
  const knownRows = await mapRows(engine, [all], (each) => each.slice([0], [known]));
  const statisticRows = await mapRows(engine, [all], (each) => each.slice([known]));
  const [scaleKnown, scale] = [knownRows, statisticRows].map(fitScaling);
  const inputRows = await mapRows(engine, [knownRows], (each) => scaleKnown(each).clipped);
  const predict = await fitPredictor(context, scale, statisticRows, inputRows);
  const medians = named.map((_, j) => computeQuantiles(getColumn(statisticRows, j), [0.5])[0]);
  function standardiseAll(values: tf.Tensor): tf.Tensor {
    const own = scaleKnown(values.slice([0], [known]));
    const { mean, logPrecision } = predict(own.clipped);
    const residuals = scale(values.slice([known]))
      .scaled.sub(mean)
      .mul(logPrecision.exp());
    const limits = values.slice([known]).sub(perFeature(medians)).abs().div(LEAST_SPREAD);
    return tf.concat([own.scaled.slice([0], [draws.width]), residuals.minimum(limits).maximum(limits.neg())]);
  }

  const raw = await mapRows(engine, [all], standardiseAll);
  const sources = [...fitted, ...named];
  const tails = sources.map((_, j) => computeQuantiles(getColumn(raw, j), [TAIL.share, 1 - TAIL.share]));
  const [below, above] = [0, 1].map((side) =>
    tails.map((tail, j) =>
      side === 0 && named[j - fitted.length]?.isOneSided
        ? 0
        : 1 / Math.max(LEAST_STRETCH, Math.abs(tail[side]) / TAIL.units),
    ),
  );
  return {
    sources: sources.map(({ name, field }) => ({ name, field })),
    examine(observed, draw) {
      const values = standardiseAll(describe(observed, draw));
      // A draw that is not a number makes every statistic as bad as can be.
      const finite = tf.where(values.equal(values), values, LARGEST_SCORE).clipByValue(-LARGEST_SCORE, LARGEST_SCORE);
      const scores = finite
        .relu()
        .mul(perFeature(above))
        .add(finite.minimum(0).mul(perFeature(below)));
      return { scores, surprisal: scores.square().mul(0.5) };
    },
    measureRecords(observed, draw) {
      const i = segments.findIndex(({ kind, given }) => kind === "set" && given);
      return readResiduals(segments[i], predictAt(observed, draw)[i]).z.abs().max(1);
    },
  };
}
