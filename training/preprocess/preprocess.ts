import * as tf from "@tensorflow/tfjs";
import type { Engine } from "../../runtime/engine.ts";
import { linear, perFeature } from "../network/ops.ts";
import type { Support } from "../problem/priors.ts";
import { type Pairs, sliceRows } from "../rows.ts";
import { mapRows } from "../trace/map-rows.ts";
import { confine, fitBounds, isWithin, release } from "./bounds.ts";
import { tensorOf } from "./linear-algebra.ts";
import { affordable, fitRegression } from "./regression.ts";
import { fitWarps, unwarp, warp } from "./warp.ts";

/** Every transform between the user's units and the network's, as tensor ops that end up inside the graphs. */
export interface Preprocessing {
  /** Observations [X, N] on a standard scale. `held` is the same, kept near the range that was simulated. */
  scale(x: tf.Tensor): { scaled: tf.Tensor; held: tf.Tensor };
  /** Observations [X, N] to the networks' input [featureCount, N], and the first stage's guess [D, N] at θ. */
  observe(x: tf.Tensor): { features: tf.Tensor; guess: tf.Tensor };
  readonly featureCount: number;
  /** θ [D, N, S] to what the estimator models, and the log determinant [N, S], which is −∞ out of bounds. */
  forward(theta: tf.Tensor, guess: tf.Tensor): { value: tf.Tensor; logDet: tf.Tensor };
  inverse(value: tf.Tensor, guess: tf.Tensor): tf.Tensor;
}

/** Nats per value that a curved warp must gain. Undoing one stretches the draws' tails, so parameters ask more. */
const OBSERVATION_GAIN = 0.05;
const PARAMETER_GAIN = 0.3;
/** How far past the simulated range, as a share of it, the networks are asked to extrapolate. */
const MARGIN = 0.1;

export async function fitPreprocessing(
  engine: Engine,
  supports: readonly Support[],
  { theta, x }: Pairs,
): Promise<Preprocessing> {
  const d = theta.width;
  const bounds = fitBounds(supports, theta);
  const released = await mapRows(engine, [theta], (values) => release(bounds, values).value);
  const thetaWarps = fitWarps(released, PARAMETER_GAIN);
  const xWarps = fitWarps(x, OBSERVATION_GAIN);

  const scale: Preprocessing["scale"] = (values) => {
    const scaled = warp(xWarps, values).value.clipByValue(-1e6, 1e6);
    const floor = perFeature(xWarps.map(({ low, high }) => low - MARGIN * (high - low)));
    const ceiling = perFeature(xWarps.map(({ low, high }) => high + MARGIN * (high - low)));
    return { scaled, held: scaled.maximum(floor).minimum(ceiling) };
  };

  const sample = affordable(x);
  const standard = await mapRows(
    engine,
    [sliceRows(released, 0, sample.count)],
    (values) => warp(thetaWarps, values).value,
  );
  const stage = fitRegression(standard, await mapRows(engine, [sample], (values) => scale(values).held));
  const whiteningLogDet = -stage.root.diag().reduce((sum, value) => sum + Math.log(value), 0);

  return {
    scale,
    featureCount: x.width + d,
    observe(values) {
      const { held } = scale(values);
      const guess = linear(tensorOf(stage.slope), held).add(tensorOf(stage.intercept));
      return { guess, features: tf.concat([held, guess]) };
    },
    forward(values, guess) {
      const points = values.reshape([d, -1]);
      const free = release(bounds, points);
      const { value, logSlope } = warp(thetaWarps, free.value);
      const logDet = free.logSlope.add(logSlope).sum(0).add(whiteningLogDet);
      return {
        value: linear(tensorOf(stage.inverseRoot), value.reshape(values.shape).sub(guess.expandDims(2))),
        logDet: tf.where(isWithin(bounds, points), logDet, -Infinity).reshape(values.shape.slice(1)),
      };
    },
    inverse(value, guess) {
      const standardised = linear(tensorOf(stage.root), value).add(guess.expandDims(2));
      return confine(bounds, unwarp(thetaWarps, standardised.reshape([d, -1]))).reshape(value.shape);
    },
  };
}
