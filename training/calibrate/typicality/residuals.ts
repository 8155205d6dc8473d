/**
 * Predicts each observed value from the posterior moments. Given the parameters most of the variation is gone, so a
 * residual shows faults that the prior's breadth would hide.
 */

import * as tf from "@tensorflow/tfjs";
import type { Rows } from "../../../numerics/rows.ts";
import { encoder } from "../../tensors/encoder.ts";
import { dense } from "../../tensors/layers.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { silu, softLimit } from "../../tensors/ops.ts";
import type { Scaling } from "../../tensors/scaling.ts";
import { createWeights, type FitContext, fitAuxiliary } from "../auxiliary.ts";

/** Scaled posterior moments [G, N] to the mean and the log precision of each scaled value, [X, N]. */
export type Predictor = (moments: tf.Tensor) => { mean: tf.Tensor; logPrecision: tf.Tensor };

const SCHEDULE = { leastSteps: 100, rowsPerStep: 16, mostSteps: 3000, decay: 0.02, orthogonal: true };
/** A few values may determine the posterior moments, and so be predicted without any error. */
const MOST_LOG_PRECISION = 3;
/** The loss is that of Student's t, so that a rare miss does not widen every prediction. */
const DEGREES = 8;

export async function fitPredictor(
  context: FitContext,
  scale: Scaling,
  statisticRows: Rows,
  momentRows: Rows,
): Promise<Predictor> {
  const p = statisticRows.width;
  const width = p > 32 ? 64 : 32;
  const weights = createWeights(context.seed, "residuals");
  const body = encoder(weights, momentRows.width, { width, blocks: 2, outputGain: 1 });
  const middle = dense(weights, width, width, { gain: 2, hidden: true });
  const last = dense(weights, width, 2 * p, { gain: 0 });
  const predict: Predictor = (moments) => {
    const [mean, raw] = tf.split(last(silu(middle(body(moments)))), 2);
    return { mean, logPrecision: softLimit(raw, MOST_LOG_PRECISION) };
  };
  const loss = (moments: tf.Tensor, values: tf.Tensor, present: tf.Tensor): tf.Tensor => {
    const { mean, logPrecision } = predict(moments);
    const squares = values.sub(mean).mul(logPrecision.exp()).square();
    const relative = squares.mul(1 / DEGREES).add(1);
    const penalty = relative.log().mul((DEGREES + 1) / 2);
    return penalty.sub(logPrecision).mul(present).sum(0);
  };
  const values = await mapRows(context.engine, [statisticRows], (x) => scale(x).clipped);
  const present = { ...statisticRows, data: statisticRows.data.map((value) => Number(!Number.isNaN(value))) };
  const stage = "Learning what the parameters predict";
  const withFitted = await fitAuxiliary(context, { weights, loss }, [momentRows, values, present], SCHEDULE, stage);
  return (moments) => withFitted(() => predict(moments));
}
