/** Trains the part of the typicality check that knows common faults, on simulations and corrupted copies of them. */

import * as tf from "@tensorflow/tfjs";
import { createRows, joinRows, pickRows, type Rows, range } from "../../../numerics/rows.ts";
import { wrapGenerator } from "../../../problem/random.ts";
import type { Channel } from "../../fields/kind.ts";
import { openStream } from "../../streams.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { padAxis, perFeature } from "../../tensors/ops.ts";
import type { ProblemContext } from "../auxiliary.ts";
import { addFaults } from "./corrupt.ts";
import { fitFaultClassifier } from "./fault-classifier.ts";
import { fitPredictor } from "./residuals.ts";
import type { Surprisal } from "./surprisal.ts";

/** Summary statistics [X, N] and scaled posterior moments, to surprisals, residuals and the log odds of a fault. */
export type Examine = (
  statistics: tf.Tensor,
  moments: tf.Tensor,
) => Record<"surprisal" | "residual" | "fault", tf.Tensor>;

export interface FaultContext extends ProblemContext {
  /** Stored observations to their scaled posterior moments. */
  estimateMoments(rows: Rows): Promise<Rows>;
}

/** Stored observations, and their summary statistics and scaled posterior moments. */
interface CleanExamples extends Record<"x" | "statisticRows" | "momentRows", Rows> {
  readonly channels: readonly Channel[];
  readonly computeSurprisal: Surprisal;
}

/** Rows that are searched for exact zeros and repeats. */
const SEARCHED_ROWS = 5000;
const LARGEST_INPUT = 100;

/** Like a signed square root, so that an extreme value cannot swamp a network. */
function compress(x: tf.Tensor): tf.Tensor {
  const clipped = x.clipByValue(-LARGEST_INPUT, LARGEST_INPUT);
  return clipped.mul(clipped.abs().add(2).rsqrt());
}

/** Clean and corrupted examples in turn. A copy that no fault changed is left out. */
function interleave(clean: Rows, corrupted: Rows, kinds: readonly number[]): Rows {
  const indices = kinds.flatMap((kind, i) => (kind >= 0 ? [i, clean.count + i] : [i]));
  return pickRows(joinRows([clean, corrupted]), indices);
}

export async function fitFaultCheck(
  context: FaultContext,
  { x, statisticRows, momentRows, channels, computeSurprisal }: CleanExamples,
): Promise<Examine> {
  const { engine, preprocessing, estimateMoments, seed } = context;
  const { observation } = preprocessing;
  const { scale } = observation;
  const p = statisticRows.width;
  const predict = await fitPredictor(context, scale, statisticRows, momentRows);
  // Where the simulator never gives an exact 0 or an exact repeat, one is most likely a rounded reading, and no fault.
  const flagColumns = (holds: (at: number, column: number) => boolean): number[] =>
    range(p).map((j) => Number(range(Math.min(statisticRows.count, SEARCHED_ROWS)).some((i) => holds(i * p + j, j))));
  const hasZeros = flagColumns((at) => statisticRows.data[at] === 0);
  const hasRepeats = flagColumns((at, j) => statisticRows.data[at] === (j > 0 ? statisticRows.data[at - 1] : 0));

  function inspect(statistics: tf.Tensor, moments: tf.Tensor): Record<"surprisal" | "residual" | "inputs", tf.Tensor> {
    const all = scale(statistics);
    const { mean, logPrecision } = predict(moments);
    const maskGaps = (values: tf.Tensor): tf.Tensor => (all.present ? values.mul(all.present) : values);
    const residual = maskGaps(all.scaled.sub(mean).mul(logPrecision.exp()));
    const surprisal = computeSurprisal(all);
    const isSame = (a: tf.Tensor, b: tf.Tensor | number): tf.Tensor => tf.cast(a.equal(b), "float32");
    const before = padAxis(statistics, 0, 1, 0).slice([0], [p]);
    const inputs = [
      all.clipped,
      compress(residual),
      compress(surprisal),
      maskGaps(logPrecision),
      isSame(statistics, 0).mul(perFeature(hasZeros)),
      isSame(statistics, before).mul(perFeature(hasRepeats)),
    ];
    return { surprisal, residual, inputs: tf.concat(inputs) };
  }

  const corrupted = pickRows(x, range(x.count));
  const predicted = await mapRows(engine, [momentRows], (moments) => scale.inverse(predict(moments).mean));
  const kinds = addFaults(corrupted, predicted, channels, wrapGenerator(openStream(seed, "faults")));
  const mix = (clean: Rows, other: Rows): Rows => interleave(clean, other, kinds);
  const mixedMoments = mix(momentRows, await estimateMoments(corrupted));
  const mixedStatistics = mix(statisticRows, await observation.computeStatistics(corrupted));
  const inputRows = await mapRows(engine, [mixedStatistics, mixedMoments], (s, m) => inspect(s, m).inputs);
  const faultLabels = Float32Array.from(kinds, (kind) => kind + 1);
  const labels = mix(createRows(x.count, 1), createRows(x.count, 1, faultLabels));
  const classify = await fitFaultClassifier(context, [inputRows, mixedMoments, labels]);
  return (statistics, moments) => {
    const { surprisal, residual, inputs } = inspect(statistics, moments);
    return { surprisal, residual, fault: classify(inputs, moments) };
  };
}
