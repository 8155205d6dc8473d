/**
 * Learns the density of the simulator's observations.
 *
 * A masked network (MADE; Germain et al. 2015) predicts each value from the ones before it, as a small Gaussian
 * mixture, after a linear fit has taken out what is exact. A value's surprise is its negative log density, less the
 * average for its column. So the total is the observation's own log density, and a gap counts as neither good nor bad.
 */

import * as tf from "@tensorflow/tfjs";
import { computeCovariance, computeWhitening } from "../../../numerics/covariance.ts";
import { getColumn, type Rows, range, sliceRows } from "../../../numerics/rows.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { holdOut, minimise } from "../../fit/optimise/minimise.ts";
import { affordable, canFitLinear } from "../../fit/preprocess/regression.ts";
import type { Reporter } from "../../progress.ts";
import { openStream } from "../../streams.ts";
import { dense, staggeredBias } from "../../tensors/layers.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { linear, logSumExp, perFeature, silu, softLimit } from "../../tensors/ops.ts";
import type { Scaled, Scaling } from "../../tensors/scaling.ts";
import { Weights } from "../../tensors/weights.ts";

const HIDDEN = 64;
const MOST_ROWS = 50_000;
/** Surprise per squared standard deviation past the simulated range. */
const OUT_OF_RANGE = 100;
/** The most that one value adds to its column's average. */
const WORST_USUAL = 20;

/** Gives the function from scaled digests [X, N] to the surprise of each value. A gap has none. */
export async function fitSurprisal(
  engine: Engine,
  scale: Scaling,
  observations: Rows,
  seed: number,
  reporter: Reporter,
): Promise<(all: Scaled) => tf.Tensor> {
  const raw = sliceRows(observations, 0, MOST_ROWS);
  const p = raw.width;
  const count = p <= 32 ? 3 : p <= 256 ? 2 : 1;
  // Where there are gaps, each value's presence follows all the values, and the linear fit is left out.
  const inputsOf = ({ held, present }: Scaled): tf.Tensor => (present ? tf.concat([held, present.sub(1)]) : held);
  const inputs = await mapRows(engine, [raw], (x) => inputsOf(scale(x)));
  const hasGaps = inputs.width > p;
  const whereKnown = (terms: tf.Tensor, shown: tf.Tensor): tf.Tensor =>
    hasGaps ? terms.mul(shown.slice([p]).add(1)) : terms;
  const moments = !hasGaps && canFitLinear(inputs) ? computeCovariance(affordable(inputs)) : undefined;
  const whitening = moments && computeWhitening(moments.covariance, 1e-6);
  const innovate = (x: tf.Tensor): tf.Tensor =>
    whitening ? linear(tf.tensor(whitening.inverseRoot), x.sub(perFeature(moments.mean))) : x;

  const weights = new Weights(openStream(seed, "weights", 2));
  const lastSeen = (unit: number): number => Math.floor((unit * (p - 1)) / HIDDEN);
  const first = dense(weights, inputs.width, HIDDEN, {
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
  function negativeLogDensity(shown: tf.Tensor, innovation: tf.Tensor): tf.Tensor {
    const hidden = silu(first(shown));
    const [logits, mean, raw] = tf.unstack(last(hidden.add(silu(second(hidden)))).reshape([3, count, p, -1]));
    // Bounded, because the density of a count or a constant could otherwise grow without limit.
    const logPrecision = softLimit(raw, 4);
    const z = innovation.sub(mean).mul(logPrecision.exp());
    return logSumExp(logits, 0).sub(logSumExp(logits.add(logPrecision).sub(z.square().mul(0.5)), 0));
  }

  const loss = (shown: tf.Tensor, innovation: tf.Tensor): tf.Tensor =>
    whereKnown(negativeLogDensity(shown, innovation), shown).sum(0);
  const data = holdOut([inputs, await mapRows(engine, [inputs], (x) => innovate(x.slice([0], [p])))], 1000);
  const steps = Math.round(Math.min(4000, 200 + raw.count / 12));
  const schedule = { steps, batch: 128, rate: 0.01, decay: 0.02 };
  const onStep = (step: number): void => reporter.progress?.("Learning typical observations", step, steps);
  const { values } = await minimise({ engine, objective: { weights, loss }, ...data, schedule, seed, onStep });

  function surprisalOver(usual: readonly number[], all: Scaled): tf.Tensor {
    const shown = inputsOf(all);
    const excess = weights.frozen(values, () => negativeLogDensity(shown, innovate(all.scaled))).sub(perFeature(usual));
    return whereKnown(excess, shown).add(all.scaled.sub(all.held).square().mul(OUT_OF_RANGE));
  }
  const recent = sliceRows(raw, Math.max(0, raw.count - 2000));
  const uncentred = await mapRows(engine, [recent], (x) => surprisalOver(Array(p).fill(0), scale(x)));
  const usual = range(p).map((j) => {
    const known = getColumn(uncentred, j).filter((_, i) => !Number.isNaN(recent.data[i * p + j]));
    return known.reduce((sum, value) => sum + Math.min(value, WORST_USUAL), 0) / Math.max(1, known.length);
  });
  return (all) => surprisalOver(usual, all);
}
