/**
 * Predicts each observed value from the posterior's gist. Given the parameters most of the variation is gone, so a
 * residual shows faults that the prior's breadth would hide.
 */

import * as tf from "@tensorflow/tfjs";
import type { Rows } from "../../../numerics/rows.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { holdOut, minimise } from "../../fit/optimise/minimise.ts";
import type { Reporter } from "../../progress.ts";
import { openStream } from "../../streams.ts";
import { encoder } from "../../tensors/encoder.ts";
import { dense } from "../../tensors/layers.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { silu, softLimit } from "../../tensors/ops.ts";
import type { Scaling } from "../../tensors/scaling.ts";
import { Weights } from "../../tensors/weights.ts";

/** Scaled gists [G, N] to the mean and the log precision of each scaled value, [X, N]. */
export type Predictor = (moments: tf.Tensor) => { mean: tf.Tensor; logPrecision: tf.Tensor };

export async function fitPredictor(
  engine: Engine,
  scale: Scaling,
  statisticRows: Rows,
  momentRows: Rows,
  seed: number,
  reporter: Reporter,
): Promise<Predictor> {
  const p = statisticRows.width;
  const width = p > 32 ? 64 : 32;
  const weights = new Weights(openStream(seed, "weights", 3));
  const body = encoder(weights, momentRows.width, { width, blocks: 2, outputGain: 1 });
  const bend = dense(weights, width, width, { gain: 2, hidden: true });
  const last = dense(weights, width, 2 * p, { gain: 0 });
  const predict: Predictor = (moments) => {
    const [mean, raw] = tf.split(last(silu(bend(body(moments)))), 2);
    // Bounded, because a few values may determine the gist, and so be predicted without any error.
    return { mean, logPrecision: softLimit(raw, 3) };
  };
  const loss = (moments: tf.Tensor, values: tf.Tensor, present: tf.Tensor): tf.Tensor => {
    const { mean, logPrecision } = predict(moments);
    // Student's t with 8 degrees of freedom, so that a rare miss does not widen every prediction.
    const squares = values.sub(mean).mul(logPrecision.exp()).square();
    return squares
      .mul(1 / 8)
      .add(1)
      .log()
      .mul(4.5)
      .sub(logPrecision)
      .mul(present)
      .sum(0);
  };
  const values = await mapRows(engine, [statisticRows], (x) => scale(x).held);
  const present = { ...statisticRows, data: statisticRows.data.map((value) => Number(!Number.isNaN(value))) };
  const steps = Math.round(Math.min(3000, 100 + statisticRows.count / 16));
  const fitted = await minimise({
    engine,
    objective: { weights, loss },
    ...holdOut([momentRows, values, present], 1000),
    schedule: { steps, batch: 128, rate: 0.01, decay: 0.02, orthogonal: true },
    seed,
    onStep: (step) => reporter.progress?.("Learning what the parameters predict", step, steps),
  });
  return (moments) => weights.frozen(fitted.values, () => predict(moments));
}
