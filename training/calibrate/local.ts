/**
 * Trains the classifiers of L-C2ST (Linhart, Gramfort and Rodrigues 2023); `runtime/checks/local.ts` has the test.
 * Their coefficients c(x) minimise Σₖ (cₖ(x) − Pₖ(u))², for the rank u of the truth and Legendre polynomials Pₖ.
 *
 * A small network learns, on one half of the simulations, features of x that predict where the ranks go wrong. On the
 * other half the last layer is fitted by least squares, in closed form. So is each null classifier, on fresh uniform
 * ranks, which makes hundreds of them cheap. The features never saw that half, so real and null fits are exchangeable.
 */

import * as tf from "@tensorflow/tfjs";
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { computeCovariance } from "../../numerics/covariance.ts";
import { createRows, getColumn, getRow, type Rows, range, sliceRows } from "../../numerics/rows.ts";
import { legendre } from "../../numerics/special.ts";
import { computeMoments } from "../../numerics/statistics.ts";
import { ORDERS, viewStatistic } from "../../runtime/checks/local.ts";
import type { Engine } from "../../runtime/engines/engine.ts";
import { openStream } from "../streams.ts";
import { dense, staggeredBias } from "../tensors/layers.ts";
import { mapRows } from "../tensors/map-rows.ts";
import { linear, padAxis, perFeature, silu } from "../tensors/ops.ts";
import { createWeights, fitAuxiliary } from "./auxiliary.ts";

export interface LocalCheck {
  /** Scaled summary statistics and posterior moments, to coefficients [views · ORDERS, N] and leverages [N]. */
  classify(statistics: tf.Tensor, moments: tf.Tensor): { coefficients: tf.Tensor; leverage: tf.Tensor };
  /** The null classifiers' statistics per unit of leverage, in ascending order. */
  readonly nulls: Float32Array;
}

const HIDDEN = 32;
/** The features that the network learns, which are the regressors of the last layer. */
const BASIS = 12;
const NULL_CLASSIFIERS = 400;
/** Each null classifier is read at this many observations, and one more per view, since more views need a finer tail. */
const NULL_POINTS = 8;
const SCHEDULE = { leastSteps: 200, rowsPerStep: 5, mostSteps: 1200, rate: 0.015, decay: 0.1, mostHeldOut: 5000 };
/** A target is tested for variation over this many equal slices of each posterior moment. */
const SLICES = 10;
/** A target's weight starts from `least`, and gains ½ where its χ² exceeds `chance` by `half`. */
const TARGET_WEIGHT = { least: 0.03, chance: 2 * SLICES, half: 10 * SLICES };
/** More statistics than this are scaled down, or they would drown the posterior moments, which best locate errors. */
const MOST_UNSCALED = 8;
/** Directions of less variance, absolute or relative to the largest, would add noise and no power. */
const LEAST_VARIANCE = { absolute: 1e-8, relative: 3e-3 };

function expandRanks({ count, width, data }: Rows): Rows {
  const out = createRows(count, width * ORDERS);
  for (let i = 0; i < data.length; i++) out.data.set(legendre(data[i]), i * ORDERS);
  return out;
}

/** basisᵀ · targets, which is the least-squares fit because the basis is orthonormal. */
function project(basis: Rows, targets: Rows): Matrix {
  const sums = new Float64Array(targets.width * basis.width);
  for (let i = 0; i < basis.count; i++) {
    for (let k = 0; k < targets.width; k++) {
      const target = targets.data[i * targets.width + k];
      for (let j = 0; j < basis.width; j++) sums[k * basis.width + j] += target * basis.data[i * basis.width + j];
    }
  }
  return Matrix.from1DArray(targets.width, basis.width, Array.from(sums));
}

function simulateNulls(basis: Rows, views: number, seed: number): Float32Array {
  const generator = openStream(seed, "nulls");
  const statistics = range(NULL_CLASSIFIERS).flatMap(() => {
    const uniform = new Float32Array(basis.count).map(() => generator.uniform());
    const lastLayer = project(basis, expandRanks(createRows(basis.count, 1, uniform)));
    return range(NULL_POINTS + views).map(() => {
      const point = Matrix.columnVector([...getRow(basis, Math.floor(generator.uniform() * basis.count))]);
      return viewStatistic(lastLayer.mmul(point).to1DArray()) / point.norm() ** 2;
    });
  });
  return Float32Array.from(statistics).sort();
}

/**
 * How much each target counts in learning the features. Most targets are pure noise, which would drown the few that
 * are not, so those that vary with some posterior moment by more than chance count the most.
 */
function weighTargets(momentRows: Rows, targets: Rows): number[] {
  const size = Math.max(1, Math.floor(momentRows.count / SLICES));
  const excess = range(targets.width).map(() => 0);
  for (const j of range(momentRows.width)) {
    const values = getColumn(momentRows, j);
    const sums = new Float64Array(SLICES * targets.width);
    const order = range(momentRows.count).sort((a, b) => values[a] - values[b]);
    for (const [rank, row] of order.slice(0, size * SLICES).entries())
      for (let k = 0; k < targets.width; k++)
        sums[k * SLICES + Math.floor(rank / size)] += targets.data[row * targets.width + k];
    for (const k of excess.keys()) {
      const chiSquare = (SLICES * computeMoments(sums.subarray(k * SLICES, (k + 1) * SLICES)).sd ** 2) / size;
      excess[k] = Math.max(excess[k], chiSquare - TARGET_WEIGHT.chance);
    }
  }
  return excess.map((value) => TARGET_WEIGHT.least + value / (value + TARGET_WEIGHT.half));
}

/** Each table has a row per simulation: scaled summary statistics, scaled posterior moments, and a rank per view. */
export async function fitLocalCheck(
  engine: Engine,
  x: Rows,
  moments: Rows,
  ranks: Rows,
  seed: number,
): Promise<LocalCheck> {
  const gain = Math.min(1, (MOST_UNSCALED / x.width) ** 1.5);
  const joinInputs = (values: tf.Tensor, rest: tf.Tensor): tf.Tensor => tf.concat([values.mul(gain), rest]);
  const features = await mapRows(engine, [x, moments], joinInputs);
  const targets = expandRanks(ranks);
  const half = features.count >> 1;
  const weights = createWeights(seed, "local");
  const first = dense(weights, features.width, HIDDEN, { gain: 1.5, bias: staggeredBias });
  const second = dense(weights, HIDDEN, BASIS);
  const last = dense(weights, BASIS, targets.width, { gain: 0.1 });
  const basisLayer = (input: tf.Tensor): tf.Tensor => second(silu(first(input))).tanh();
  const targetWeights = weighTargets(sliceRows(moments, 0, half), sliceRows(targets, 0, half));
  const loss = (input: tf.Tensor, target: tf.Tensor): tf.Tensor =>
    last(basisLayer(input)).sub(target).square().mul(perFeature(targetWeights)).sum(0);
  const tables = [sliceRows(features, 0, half), sliceRows(targets, 0, half)];
  const withFitted = await fitAuxiliary({ engine, seed, reporter: {} }, { weights, loss }, tables, SCHEDULE);

  const rest = sliceRows(features, half);
  const fittedBasis = (input: tf.Tensor): tf.Tensor => withFitted(() => basisLayer(input));
  const { mean, covariance } = computeCovariance(await mapRows(engine, [rest], fittedBasis));
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(covariance, { assumeSymmetric: true });
  const least = Math.max(LEAST_VARIANCE.absolute, LEAST_VARIANCE.relative * Math.max(...realEigenvalues));
  const scales = realEigenvalues.map((variance) => (variance > least ? 1 / Math.sqrt(variance * rest.count) : 0));
  const rotation = Matrix.diag(scales).mmul(eigenvectorMatrix.transpose());
  const orthonormalise = (input: tf.Tensor): tf.Tensor => {
    const rotated = linear(tf.tensor(rotation.to2DArray()), fittedBasis(input).sub(perFeature(mean)));
    return padAxis(rotated, 0, 1, 0, 1 / Math.sqrt(rest.count));
  };
  const basis = await mapRows(engine, [rest], orthonormalise);
  const lastLayer = project(basis, sliceRows(targets, half));
  return {
    nulls: simulateNulls(basis, ranks.width, seed),
    classify(...inputs) {
      const point = orthonormalise(joinInputs(...inputs));
      return { coefficients: linear(tf.tensor(lastLayer.to2DArray()), point), leverage: point.square().sum(0) };
    },
  };
}
