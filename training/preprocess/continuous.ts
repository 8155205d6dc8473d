import * as tf from "@tensorflow/tfjs";
import type { Engine } from "../../runtime/engine.ts";
import { linear } from "../network/ops.ts";
import type { Support } from "../problem/priors.ts";
import { type Rows, sliceRows } from "../rows.ts";
import { mapRows } from "../trace/map-rows.ts";
import { confine, fitBounds, isWithin, release } from "./bounds.ts";
import { tensorOf } from "./linear-algebra.ts";
import { fitRegression } from "./regression.ts";
import { fitWarps, unwarp, warp } from "./warp.ts";

/** Standardised parameters [D, N, S] to and from what an estimator models, given an earlier stage's `guess`. */
export interface Residual {
  /** The log determinant broadcasts over [N, S]. */
  forward(standard: tf.Tensor, guess: tf.Tensor): { value: tf.Tensor; logDet: tf.Tensor | number };
  inverse(value: tf.Tensor, guess: tf.Tensor): tf.Tensor;
}

/** Continuous parameters to and from an unbounded residual, which by default is that of the linear first stage. */
export interface ContinuousMap {
  /** What is shown of the observations, [F, N], to the first stage's guess, [D, N]. */
  guess(shown: tf.Tensor): tf.Tensor;
  /** θ [D, N, S] to its residual, and the log determinant [N, S], which is −∞ out of bounds. */
  forward(theta: tf.Tensor, guess: tf.Tensor, residual?: Residual): { value: tf.Tensor; logDet: tf.Tensor };
  inverse(value: tf.Tensor, guess: tf.Tensor, residual?: Residual): tf.Tensor;
}

/** Nats per value that a curved warp must gain. It is high, because undoing one stretches the draws' tails. */
const LEAST_GAIN = 0.3;

/** `shown` may hold only the first rows. The warps are chosen on the first `typical` rows. */
export async function fitContinuousMap(
  engine: Engine,
  supports: readonly Support[],
  theta: Rows,
  shown: Rows,
  typical = theta.count,
): Promise<ContinuousMap> {
  const d = theta.width;
  const bounds = fitBounds(supports, theta);
  const released = await mapRows(engine, [theta], (values) => release(bounds, values).value);
  const warps = fitWarps(sliceRows(released, 0, typical), LEAST_GAIN);
  const standard = await mapRows(engine, [sliceRows(released, 0, shown.count)], (values) => warp(warps, values).value);
  const stage = fitRegression(standard, shown);
  const whiteningLogDet = -stage.root.diag().reduce((sum, value) => sum + Math.log(value), 0);
  const ofRegression: Residual = {
    forward: (values, guess) => ({
      value: linear(tensorOf(stage.inverseRoot), values.sub(guess.expandDims(2))),
      logDet: whiteningLogDet,
    }),
    inverse: (value, guess) => linear(tensorOf(stage.root), value).add(guess.expandDims(2)),
  };
  return {
    guess: (values) => linear(tensorOf(stage.slope), values).add(tensorOf(stage.intercept)),
    forward(values, guess, residual = ofRegression) {
      const points = values.reshape([d, -1]);
      const free = release(bounds, points);
      const { value, logSlope } = warp(warps, free.value);
      const logDet = tf.where(isWithin(bounds, points), free.logSlope.add(logSlope).sum(0), -Infinity);
      const modelled = residual.forward(value.reshape(values.shape), guess);
      return { value: modelled.value, logDet: logDet.reshape(values.shape.slice(1)).add(modelled.logDet) };
    },
    inverse(value, guess, residual = ofRegression) {
      const standardised = residual.inverse(value, guess);
      return confine(bounds, unwarp(warps, standardised.reshape([d, -1]))).reshape(value.shape);
    },
  };
}
