/**
 * Predicts each observed value from the posterior's gist. Given the parameters most of the variation is gone, so a
 * residual shows faults that the prior's breadth would hide.
 */
import * as tf from "@tensorflow/tfjs";
import type { Engine } from "../../runtime/engine.ts";
import { holdOut, minimise } from "../fit/run.ts";
import { encoder } from "../network/encoder.ts";
import { dense } from "../network/layers.ts";
import { silu } from "../network/ops.ts";
import { Weights } from "../network/weights.ts";
import type { Scaling } from "../preprocess/scaling.ts";
import type { Reporter } from "../progress.ts";
import type { Rows } from "../rows.ts";
import { streamOf } from "../streams.ts";
import { mapRows } from "../trace/map-rows.ts";

/** Scaled gists [G, N] to the mean and the log precision of each scaled value, [X, N]. */
export type Predictor = (gist: tf.Tensor) => { mean: tf.Tensor; logPrecision: tf.Tensor };

export async function fitPredictor(
  engine: Engine,
  scale: Scaling,
  digests: Rows,
  gists: Rows,
  seed: number,
  reporter: Reporter,
): Promise<Predictor> {
  const p = digests.width;
  const width = p > 32 ? 64 : 32;
  const weights = new Weights(streamOf(seed, "weights", 3));
  const body = encoder(weights, gists.width, { width, blocks: 2, outputGain: 1 });
  const bend = dense(weights, width, width, { gain: 2, hidden: true });
  const last = dense(weights, width, 2 * p, { gain: 0 });
  const predict: Predictor = (gist) => {
    const [mean, raw] = tf.split(last(silu(bend(body(gist)))), 2);
    // Bounded, because a few values may determine the gist, and so be predicted without any error.
    return {
      mean,
      logPrecision: raw
        .mul(1 / 3)
        .tanh()
        .mul(3),
    };
  };
  const loss = (gist: tf.Tensor, values: tf.Tensor, present: tf.Tensor): tf.Tensor => {
    const { mean, logPrecision } = predict(gist);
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
  const values = await mapRows(engine, [digests], (x) => scale(x).held);
  const present = { ...digests, data: digests.data.map((value) => Number(!Number.isNaN(value))) };
  const steps = Math.round(Math.min(3000, 100 + digests.count / 16));
  const fitted = await minimise({
    engine,
    objective: { weights, loss },
    ...holdOut([gists, values, present], 1000),
    schedule: { steps, batch: 128, rate: 0.01, decay: 0.02, orthogonal: true },
    seed,
    onStep: (step) => reporter.progress?.("Learning what the parameters predict", step, steps),
  });
  return (gist) => weights.frozen(fitted.values, () => predict(gist));
}
