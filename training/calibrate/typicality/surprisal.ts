/**
 * Learns the density of the simulator's observations.
 *
 * A masked network (MADE; Germain et al. 2015) minimises −Σⱼ log p(xⱼ | x₁ … xⱼ₋₁). Each factor is a small Gaussian
 * mixture, after whitening has removed the linear dependence. A value's surprisal is its term, less the average for
 * its column. So the total is −log p(x) up to a constant, and a gap counts as neither good nor bad.
 */

import * as tf from "@tensorflow/tfjs";
import { computeCovariance, computeWhitening } from "../../../numerics/covariance.ts";
import { getColumn, type Rows, range, sliceRows } from "../../../numerics/rows.ts";
import { canFitLinear, limitForCovariance } from "../../fit/preprocess/regression.ts";
import { dense, staggeredBias } from "../../tensors/layers.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { linear, logSumExp, perFeature, silu, softLimit } from "../../tensors/ops.ts";
import type { Scaled, Scaling } from "../../tensors/scaling.ts";
import { createWeights, type FitContext, fitAuxiliary } from "../auxiliary.ts";

const HIDDEN = 64;
const SCHEDULE = { leastSteps: 200, rowsPerStep: 12, mostSteps: 4000, decay: 0.02 };
/** The most rows that are fitted, and how many of the last give each column's average. */
const ROWS = { fitted: 50_000, averaged: 2000 };
/** Added to each variance before whitening, for constant and collinear columns. */
const VARIANCE_FLOOR = 1e-6;
/** The density of a count or a constant could otherwise grow without limit. */
const MOST_LOG_PRECISION = 4;
/** Surprisal per squared standard deviation past the simulated range. */
const OUT_OF_RANGE = 100;
/** The most that one value adds to its column's average. */
const MOST_IN_AVERAGE = 20;

/** Scaled summary statistics [X, N] to the surprisal of each value. A gap has none. */
export type Surprisal = (all: Scaled) => tf.Tensor;

export async function fitSurprisal(context: FitContext, scale: Scaling, observations: Rows): Promise<Surprisal> {
  const { engine, seed } = context;
  const raw = sliceRows(observations, 0, ROWS.fitted);
  const p = raw.width;
  // Longer observations get fewer mixture components, since each adds three outputs for every value.
  const count = p <= 32 ? 3 : p <= 256 ? 2 : 1;
  // Where there are gaps, each value's presence follows all the values, and the linear fit is left out.
  const buildInputs = (x: Scaled): tf.Tensor => (x.present ? tf.concat([x.clipped, x.present.sub(1)]) : x.clipped);
  const inputRows = await mapRows(engine, [raw], (x) => buildInputs(scale(x)));
  const hasGaps = inputRows.width > p;
  const maskGaps = (terms: tf.Tensor, inputs: tf.Tensor): tf.Tensor =>
    hasGaps ? terms.mul(inputs.slice([p]).add(1)) : terms;
  const moments = !hasGaps && canFitLinear(inputRows) ? computeCovariance(limitForCovariance(inputRows)) : undefined;
  const whitening = moments && computeWhitening(moments.covariance, VARIANCE_FLOOR);
  const whiten = (x: tf.Tensor): tf.Tensor =>
    whitening ? linear(tf.tensor(whitening.inverseRoot), x.sub(perFeature(moments.mean))) : x;

  const weights = createWeights(seed, "surprisal");
  const lastSeen = (unit: number): number => Math.floor((unit * (p - 1)) / HIDDEN);
  const first = dense(weights, inputRows.width, HIDDEN, {
    connects: (unit, j) => j % p <= lastSeen(unit),
    bias: staggeredBias,
  });
  const second = dense(weights, HIDDEN, HIDDEN, { connects: (unit, from) => lastSeen(from) <= lastSeen(unit) });
  const last = dense(weights, HIDDEN, 3 * count * p, {
    gain: 0,
    connects: (output, unit) => lastSeen(unit) < output % p,
    bias: (output) =>
      Math.floor(output / (count * p)) === 1 ? (2 * (Math.floor(output / p) % count) + 1) / count - 1 : 0,
  });
  function computeTerms(inputs: tf.Tensor, whitened: tf.Tensor): tf.Tensor {
    const hidden = silu(first(inputs));
    const [logits, mean, raw] = tf.unstack(last(hidden.add(silu(second(hidden)))).reshape([3, count, p, -1]));
    const logPrecision = softLimit(raw, MOST_LOG_PRECISION);
    const z = whitened.sub(mean).mul(logPrecision.exp());
    return logSumExp(logits, 0).sub(logSumExp(logits.add(logPrecision).sub(z.square().mul(0.5)), 0));
  }

  const loss = (inputs: tf.Tensor, whitened: tf.Tensor): tf.Tensor =>
    maskGaps(computeTerms(inputs, whitened), inputs).sum(0);
  const tables = [inputRows, await mapRows(engine, [inputRows], (x) => whiten(x.slice([0], [p])))];
  const withFitted = await fitAuxiliary(context, { weights, loss }, tables, SCHEDULE, "Learning typical observations");

  function computeSurprisal(averages: readonly number[], all: Scaled): tf.Tensor {
    const inputs = buildInputs(all);
    const excess = withFitted(() => computeTerms(inputs, whiten(all.scaled))).sub(perFeature(averages));
    return maskGaps(excess, inputs).add(all.scaled.sub(all.clipped).square().mul(OUT_OF_RANGE));
  }
  const recent = sliceRows(raw, Math.max(0, raw.count - ROWS.averaged));
  const uncentred = await mapRows(engine, [recent], (x) => computeSurprisal(Array(p).fill(0), scale(x)));
  const averages = range(p).map((j) => {
    const known = getColumn(uncentred, j).filter((_, i) => !Number.isNaN(recent.data[i * p + j]));
    return known.reduce((sum, value) => sum + Math.min(value, MOST_IN_AVERAGE), 0) / Math.max(1, known.length);
  });
  return (all) => computeSurprisal(averages, all);
}
