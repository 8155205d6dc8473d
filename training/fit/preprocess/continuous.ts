import * as tf from "@tensorflow/tfjs";
import { type Rows, sliceRows } from "../../../numerics/rows.ts";
import type { Support } from "../../../problem/priors/prior.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { type AsinhTransform, applyTransforms, fitTransforms, invertTransforms } from "../../tensors/asinh.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { linear, perFeature } from "../../tensors/ops.ts";
import { createBounds, fitMargins, fromUnbounded, isWithin, toUnbounded } from "./bounds.ts";
import { createCensoring, drawStripNoise, fitStrips, type Strips } from "./censoring.ts";
import { fitRegression, type Regression } from "./regression.ts";

/** Standardised parameters [D, N, S] to and from what an estimator models, given an earlier stage's `guess`. */
export interface Residual {
  /** The log determinant broadcasts over [N, S]. */
  forward(standard: tf.Tensor, guess: tf.Tensor): { value: tf.Tensor; logDet: tf.Tensor | number };
  inverse(value: tf.Tensor, guess: tf.Tensor): tf.Tensor;
}

/** Continuous parameters to and from an unbounded residual, which by default is that of the linear stage. */
export interface ContinuousMap {
  /** Scaled summary statistics [F, N] to the linear stage's guess, [D, N]. */
  guess(statistics: tf.Tensor): tf.Tensor;
  /**
   * θ [D, N, S] to its residual, and the log determinant [N, S], which is −∞ out of bounds. Training gives uniform
   * `noise` [D, N · S], to dequantise censored values.
   */
  forward(
    theta: tf.Tensor,
    guess: tf.Tensor,
    residual?: Residual,
    noise?: tf.Tensor,
  ): { value: tf.Tensor; logDet: tf.Tensor };
  inverse(value: tf.Tensor, guess: tf.Tensor, residual?: Residual): tf.Tensor;
}

/** Nats per value that a curved asinh transform must gain. It is high, as undoing one stretches the draws' tails. */
const LEAST_GAIN = 0.3;

/** All that is fitted to the continuous parameters. */
export interface ContinuousState {
  readonly strips?: Strips | undefined;
  readonly margins: readonly number[];
  readonly transforms: readonly AsinhTransform[];
  readonly regression: Regression;
}

/** `statistics` may hold only the first rows. The transforms are chosen on the first `typical` rows. */
export async function fitContinuousState(
  engine: Engine,
  supports: readonly Support[],
  theta: Rows,
  statistics: Rows,
  typical = theta.count,
): Promise<ContinuousState> {
  const strips = fitStrips(supports, theta);
  const censoring = createCensoring(supports, strips);
  const margins = fitMargins(censoring.supports, theta);
  const bounds = createBounds(censoring.supports, margins);
  const unbound = (values: tf.Tensor, noise?: tf.Tensor): tf.Tensor =>
    toUnbounded(bounds, censoring.spread(values, noise)).value;
  const unbounded = await mapRows(
    engine,
    strips ? [theta, drawStripNoise(theta.count, theta.width)] : [theta],
    unbound,
  );
  const transforms = fitTransforms(sliceRows(unbounded, 0, typical), LEAST_GAIN);
  const sample = sliceRows(unbounded, 0, statistics.count);
  const standard = await mapRows(engine, [sample], (values) => applyTransforms(transforms, values).value);
  return { strips, margins, transforms, regression: fitRegression(standard, statistics) };
}

export function createContinuousMap(supports: readonly Support[], state: ContinuousState): ContinuousMap {
  const { strips, margins, transforms, regression: stage } = state;
  const d = supports.length;
  const censoring = createCensoring(supports, strips);
  const bounds = createBounds(censoring.supports, margins);
  const declared = createBounds(supports, margins);
  const whiteningLogDet = -stage.root.reduce((sum, row, j) => sum + Math.log(row[j]), 0);
  const ofRegression: Residual = {
    forward: (values, guess) => ({
      value: linear(tf.tensor(stage.inverseRoot), values.sub(guess.expandDims(2))),
      logDet: whiteningLogDet,
    }),
    inverse: (value, guess) => linear(tf.tensor(stage.root), value).add(guess.expandDims(2)),
  };
  return {
    guess: (values) => linear(tf.tensor(stage.slope), values).add(perFeature(stage.intercept)),
    forward(values, guess, residual = ofRegression, noise = undefined) {
      const points = values.reshape([d, -1]);
      const free = toUnbounded(bounds, censoring.spread(points, noise));
      const { value, logSlope } = applyTransforms(transforms, free.value);
      const logDet = tf.where(isWithin(declared, points), free.logSlope.add(logSlope).sum(0), -Infinity);
      const modelled = residual.forward(value.reshape(values.shape), guess);
      return { value: modelled.value, logDet: logDet.reshape(values.shape.slice(1)).add(modelled.logDet) };
    },
    inverse(value, guess, residual = ofRegression) {
      const standardised = residual.inverse(value, guess);
      const points = fromUnbounded(bounds, invertTransforms(transforms, standardised.reshape([d, -1])));
      return censoring.clip(points).reshape(value.shape);
    },
  };
}
