import * as tf from "@tensorflow/tfjs";
import { createRows, type Rows, range, sliceRows } from "../../../numerics/rows.ts";
import type { Support } from "../../../problem/priors/prior.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { type AsinhTransform, applyTransforms, fitTransforms, invertTransforms } from "../../tensors/asinh.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { linear, perFeature } from "../../tensors/ops.ts";
import { closeCircle, mapAngles, openCircle, replaceRows } from "./angles.ts";
import { createBounds, fitMargins, fromUnbounded, isWithin, toUnbounded } from "./bounds.ts";
import { createCensoring, drawStripNoise, fitStrips, type Strips } from "./censoring.ts";
import { fitRegression, type Regression } from "./regression.ts";

/** Standardised parameters [D, N, S] to and from what an estimator models, given an earlier stage's `guess`. */
export interface Residual {
  /** The log determinant broadcasts over [N, S]. */
  forward(standard: tf.Tensor, guess: tf.Tensor): { value: tf.Tensor; logDet: tf.Tensor | number };
  inverse(value: tf.Tensor, guess: tf.Tensor): tf.Tensor;
  /** Where it expects the parameters, [D, N]. Each angle's circle is then cut opposite that. */
  centre?(guess: tf.Tensor): tf.Tensor;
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

export const listAngles = (supports: readonly Support[]): number[] =>
  range(supports.length).filter((j) => supports[j].kind === "circle");

/** An angle is on its standard scale already, and any other map would change the length of its turn. */
const IDENTITY: AsinhTransform = { centre: 0, scale: 1e4, mean: 0, sd: 1e-4, isLinear: true, low: -2, high: 2 };

/** The linear stage, which passes the angles through, since it would mix them into the others with their seams. */
function fitLinearStage(standard: Rows, statistics: Rows, angles: readonly number[]): Regression {
  if (angles.length === 0) return fitRegression(standard, statistics);
  const all = range(standard.width);
  const others = all.filter((j) => !angles.includes(j));
  const kept = standard.data.filter((_, i) => !angles.includes(i % standard.width));
  const own =
    others.length > 0 ? fitRegression(createRows(standard.count, others.length, kept), statistics) : undefined;
  const at = all.map((j) => others.indexOf(j));
  const embed = (square: number[][] = []): number[][] =>
    all.map((i) => all.map((j) => square[at[i]]?.[at[j]] ?? Number(i === j)));
  return {
    slope: all.map((j) => own?.slope[at[j]] ?? Array(statistics.width).fill(0)),
    intercept: all.map((j) => own?.intercept[at[j]] ?? 0),
    root: embed(own?.root),
    inverseRoot: embed(own?.inverseRoot),
  };
}

/** `residual`, on angles that are first opened about its centre. */
function cutOpposite(residual: Residual, angles: number[]): Residual {
  const { centre } = residual;
  if (!centre || angles.length === 0) return residual;
  const findCentres = (guess: tf.Tensor): tf.Tensor => tf.gather(centre(guess), angles).expandDims(2);
  return {
    forward(standard, guess) {
      const opened = openCircle(tf.gather(standard, angles).sub(findCentres(guess)));
      const { value, logDet } = residual.forward(
        replaceRows(standard, angles, opened.value.add(findCentres(guess))),
        guess,
      );
      return { value, logDet: opened.logDet.add(logDet) };
    },
    inverse: (value, guess) =>
      mapAngles(residual.inverse(value, guess), angles, (opened) =>
        closeCircle(opened.sub(findCentres(guess))).add(findCentres(guess)),
      ),
  };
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
  const angles = listAngles(supports);
  const transforms = fitTransforms(sliceRows(unbounded, 0, typical), LEAST_GAIN).map((transform, j) =>
    angles.includes(j) ? IDENTITY : transform,
  );
  const sample = sliceRows(unbounded, 0, statistics.count);
  const standard = await mapRows(engine, [sample], (values) => applyTransforms(transforms, values).value);
  return { strips, margins, transforms, regression: fitLinearStage(standard, statistics, angles) };
}

export function createContinuousMap(supports: readonly Support[], state: ContinuousState): ContinuousMap {
  const { strips, margins, transforms, regression: stage } = state;
  const [d, angles] = [supports.length, listAngles(supports)];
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
      const modelled = cutOpposite(residual, angles).forward(value.reshape(values.shape), guess);
      return { value: modelled.value, logDet: logDet.reshape(values.shape.slice(1)).add(modelled.logDet) };
    },
    inverse(value, guess, residual = ofRegression) {
      const standardised = cutOpposite(residual, angles).inverse(value, guess);
      const points = fromUnbounded(bounds, invertTransforms(transforms, standardised.reshape([d, -1])));
      return censoring.clip(points).reshape(value.shape);
    },
  };
}
