/**
 * Trains the classifiers of the local check; `runtime/checks/local.ts` describes the test.
 *
 * A small network learns, on one half of the simulations, features of x that predict where the ranks go wrong. On the
 * other half the last layer is fitted by least squares, in closed form. So is each null classifier, on fresh uniform
 * ranks, which makes hundreds of them cheap. The features never saw that half, so real and null fits are exchangeable.
 */
import * as tf from "@tensorflow/tfjs";
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { legendre, ORDERS, viewStatistic } from "../../runtime/checks/local.ts";
import type { Engine } from "../../runtime/engine.ts";
import { holdOut, minimise } from "../fit/run.ts";
import { dense } from "../network/layers.ts";
import { linear, silu } from "../network/ops.ts";
import { Weights } from "../network/weights.ts";
import { covarianceOf, tensorOf } from "../preprocess/linear-algebra.ts";
import { createRows, type Rows, range, rowOf, sliceRows } from "../rows.ts";
import { streamOf } from "../streams.ts";
import { mapRows } from "../trace/map-rows.ts";

export interface LocalCheck {
  /** Features [F, N] to tilts [views · ORDERS, N] and leverages [N]. */
  classify(features: tf.Tensor): { tilt: tf.Tensor; leverage: tf.Tensor };
  /** The null classifiers' statistics per unit of leverage, in ascending order. */
  readonly nulls: Float32Array;
}

const HIDDEN = 32;
const BASIS = 12;
const NULL_CLASSIFIERS = 400;
const SCHEDULE = { steps: 600, batch: 128, rate: 0.01, decay: 0.1 };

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
  const generator = streamOf(seed, "nulls");
  // With more views, the correction for taking the worst needs a finer tail.
  const places = 8 + views;
  const statistics = range(NULL_CLASSIFIERS).flatMap(() => {
    const uniform = new Float32Array(basis.count).map(() => generator.uniform());
    const lastLayer = project(basis, polynomialsOf(createRows(basis.count, 1, uniform)));
    return range(places).map(() => {
      const place = Matrix.columnVector([...rowOf(basis, Math.floor(generator.uniform() * basis.count))]);
      return viewStatistic(lastLayer.mmul(place).to1DArray()) / place.norm() ** 2;
    });
  });
  return Float32Array.from(statistics).sort();
}

/** `ranks` has a row per simulation and a column per view. */
export async function fitLocal(engine: Engine, features: Rows, ranks: Rows, seed: number): Promise<LocalCheck> {
  const targets = polynomialsOf(ranks);
  const half = features.count >> 1;
  const weights = new Weights(streamOf(seed, "weights", 1));
  const first = dense(weights, features.width, HIDDEN, { bias: (i) => Math.sin(2.4 * i) });
  const second = dense(weights, HIDDEN, BASIS);
  const last = dense(weights, BASIS, targets.width, { gain: 0.1 });
  const learned = (x: tf.Tensor): tf.Tensor => second(silu(first(x))).tanh();
  const objective = { weights, loss: (x: tf.Tensor, y: tf.Tensor) => last(learned(x)).sub(y).square().sum(0) };
  const data = holdOut([sliceRows(features, 0, half), sliceRows(targets, 0, half)]);
  const { values } = await minimise({ engine, objective, ...data, schedule: SCHEDULE, seed });

  const rest = sliceRows(features, half);
  const hidden = (x: tf.Tensor): tf.Tensor => weights.frozen(values, () => learned(x));
  const { mean, covariance } = covarianceOf(await mapRows(engine, [rest], hidden));
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(covariance, { assumeSymmetric: true });
  // Directions that barely vary would add noise and no power.
  const least = Math.max(1e-8, 3e-3 * Math.max(...realEigenvalues));
  const scales = realEigenvalues.map((variance) => (variance > least ? 1 / Math.sqrt(variance * rest.count) : 0));
  const rotation = Matrix.diag(scales).mmul(eigenvectorMatrix.transpose());
  const orthonormal = (x: tf.Tensor): tf.Tensor => {
    const rotated = linear(tensorOf(rotation), hidden(x).sub(tensorOf(Matrix.columnVector(mean))));
    return tf.pad(
      rotated,
      [
        [1, 0],
        [0, 0],
      ],
      1 / Math.sqrt(rest.count),
    );
  };
  const basis = await mapRows(engine, [rest], orthonormal);
  const lastLayer = project(basis, sliceRows(targets, half));
  return {
    nulls: nullStatistics(basis, ranks.width, seed),
    classify(x) {
      const place = orthonormal(x);
      return { tilt: linear(tensorOf(lastLayer), place), leverage: place.square().sum(0) };
    },
  };
}
