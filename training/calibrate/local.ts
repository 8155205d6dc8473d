/**
 * Trains the classifiers of the local check; `runtime/checks/local.ts` describes the test.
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
import { holdOut, minimise } from "../fit/optimise/minimise.ts";
import { openStream } from "../streams.ts";
import { dense, staggeredBias } from "../tensors/layers.ts";
import { mapRows } from "../tensors/map-rows.ts";
import { linear, padAxis, perFeature, silu } from "../tensors/ops.ts";
import { Weights } from "../tensors/weights.ts";

export interface LocalCheck {
  /** What is shown of the observations and their gists, to tilts [views · ORDERS, N] and leverages [N]. */
  classify(shown: tf.Tensor, moments: tf.Tensor): { coefficients: tf.Tensor; leverage: tf.Tensor };
  /** The null classifiers' statistics per unit of leverage, in ascending order. */
  readonly nulls: Float32Array;
}

const HIDDEN = 32;
const BASIS = 12;
const SLICES = 10;
const NULL_CLASSIFIERS = 400;
const SCHEDULE = { batch: 128, rate: 0.015, decay: 0.1 };

function polynomialsOf({ count, width, data }: Rows): Rows {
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

function nullStatistics(basis: Rows, views: number, seed: number): Float32Array {
  const generator = openStream(seed, "nulls");
  // With more views, the correction for taking the worst needs a finer tail.
  const places = 8 + views;
  const statistics = range(NULL_CLASSIFIERS).flatMap(() => {
    const uniform = new Float32Array(basis.count).map(() => generator.uniform());
    const lastLayer = project(basis, polynomialsOf(createRows(basis.count, 1, uniform)));
    return range(places).map(() => {
      const place = Matrix.columnVector([...getRow(basis, Math.floor(generator.uniform() * basis.count))]);
      return viewStatistic(lastLayer.mmul(place).to1DArray()) / place.norm() ** 2;
    });
  });
  return Float32Array.from(statistics).sort();
}

/**
 * How much each target counts in learning the features. Most targets are pure noise, which would drown the few that
 * are not, so those that vary with some part of the gist by more than chance count the most.
 */
function emphasisOf(momentRows: Rows, targets: Rows): number[] {
  const size = Math.max(1, Math.floor(momentRows.count / SLICES));
  const excess = range(targets.width).map(() => 0);
  for (const j of range(momentRows.width)) {
    const values = getColumn(momentRows, j);
    const sums = new Float64Array(SLICES * targets.width);
    const order = range(momentRows.count).sort((a, b) => values[a] - values[b]);
    for (const [place, row] of order.slice(0, size * SLICES).entries())
      for (let k = 0; k < targets.width; k++)
        sums[k * SLICES + Math.floor(place / size)] += targets.data[row * targets.width + k];
    for (const k of excess.keys()) {
      const chiSquare = (SLICES * computeMoments(sums.subarray(k * SLICES, (k + 1) * SLICES)).sd ** 2) / size;
      excess[k] = Math.max(excess[k], chiSquare - 2 * SLICES);
    }
  }
  return excess.map((value) => 0.03 + value / (value + 10 * SLICES));
}

/** `ranks` has a row per simulation and a column per view. */
export async function fitLocal(
  engine: Engine,
  shown: Rows,
  momentRows: Rows,
  ranks: Rows,
  seed: number,
): Promise<LocalCheck> {
  // Many observed values would drown the gist, which is where a posterior's errors most simply lie.
  const gain = Math.min(1, (8 / shown.width) ** 1.5);
  const featuresOf = (values: tf.Tensor, moments: tf.Tensor): tf.Tensor => tf.concat([values.mul(gain), moments]);
  const features = await mapRows(engine, [shown, momentRows], featuresOf);
  const targets = polynomialsOf(ranks);
  const half = features.count >> 1;
  const weights = new Weights(openStream(seed, "weights", 1));
  const first = dense(weights, features.width, HIDDEN, { gain: 1.5, bias: staggeredBias });
  const second = dense(weights, HIDDEN, BASIS);
  const last = dense(weights, BASIS, targets.width, { gain: 0.1 });
  const learned = (x: tf.Tensor): tf.Tensor => second(silu(first(x))).tanh();
  const emphasis = emphasisOf(sliceRows(momentRows, 0, half), sliceRows(targets, 0, half));
  const loss = (x: tf.Tensor, y: tf.Tensor): tf.Tensor =>
    last(learned(x)).sub(y).square().mul(perFeature(emphasis)).sum(0);
  const objective = { weights, loss };
  const data = holdOut([sliceRows(features, 0, half), sliceRows(targets, 0, half)]);
  const { values } = await minimise({
    engine,
    objective,
    ...data,
    schedule: { ...SCHEDULE, steps: Math.round(Math.min(1200, 200 + half / 5)) },
    seed,
  });

  const rest = sliceRows(features, half);
  const hidden = (x: tf.Tensor): tf.Tensor => weights.frozen(values, () => learned(x));
  const { mean, covariance } = computeCovariance(await mapRows(engine, [rest], hidden));
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(covariance, { assumeSymmetric: true });
  // Directions that barely vary would add noise and no power.
  const least = Math.max(1e-8, 3e-3 * Math.max(...realEigenvalues));
  const scales = realEigenvalues.map((variance) => (variance > least ? 1 / Math.sqrt(variance * rest.count) : 0));
  const rotation = Matrix.diag(scales).mmul(eigenvectorMatrix.transpose());
  const orthonormal = (x: tf.Tensor): tf.Tensor => {
    const rotated = linear(tf.tensor(rotation.to2DArray()), hidden(x).sub(perFeature(mean)));
    return padAxis(rotated, 0, 1, 0, 1 / Math.sqrt(rest.count));
  };
  const basis = await mapRows(engine, [rest], orthonormal);
  const lastLayer = project(basis, sliceRows(targets, half));
  return {
    nulls: nullStatistics(basis, ranks.width, seed),
    classify(values, moments) {
      const place = orthonormal(featuresOf(values, moments));
      return { coefficients: linear(tf.tensor(lastLayer.to2DArray()), place), leverage: place.square().sum(0) };
    },
  };
}
