import * as tf from "@tensorflow/tfjs";
import fc from "fast-check";
import { CholeskyDecomposition, inverse, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { range } from "../../../numerics/rows.ts";
import { fisherScoring } from "../../../training/fit/scoring/fisher.ts";
import { describeLaplace, laplaceResidual, packFrame } from "../../../training/fit/scoring/frame.ts";
import { invertLower, solveCholesky } from "../../../training/fit/scoring/triangular.ts";
import { normals } from "../../support/graphs.ts";
import { expectAllNear, expectNear, mean } from "../../support/statistics.ts";

const batchOf = (matrix) => tf.tensor([matrix.to2DArray()]);
const matrixOf = (tensor) => new Matrix(tensor.arraySync()[0]);

test("Cholesky solves and triangular inverses equal a library's", () => {
  const property = fc.property(fc.integer({ min: 1, max: 9 }), fc.nat(), (size, seed) => {
    const generator = createGenerator(seed);
    const [a, right] = [size, 2].map((columns) =>
      Matrix.from1DArray(size, columns, [...generator.normals(size * columns)]),
    );
    const symmetric = a.mmul(a.transpose()).add(Matrix.eye(size));
    const lower = new CholeskyDecomposition(symmetric).lowerTriangularMatrix;
    expectAllNear(
      solveCholesky(batchOf(symmetric), batchOf(right)).dataSync(),
      inverse(lower).mmul(right).to1DArray(),
      1e-4,
    );
    expectAllNear(invertLower(batchOf(lower)).dataSync(), inverse(lower).to1DArray(), 1e-5);
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

describe("Fisher scoring on an exact emulator", () => {
  const standardPrior = (d) => ({ mean: Array(d).fill(0), whitening: Matrix.eye(d).to2DArray() });
  const row = (values) => tf.tensor([[values]]);
  /** `model` takes each parameter as [1, S, 1]. */
  function score(model, starts, steps) {
    const d = starts[0].length;
    const predict = (points) => [model(...tf.unstack(points.expandDims(3)))];
    return fisherScoring({ predict, prior: standardPrior(d) }, tf.tensor([starts]), row(Array(d).fill(0.5)), steps)[
      steps
    ];
  }
  const computeCovariance = ({ root }) => matrixOf(root).transpose().mmul(matrixOf(root));

  // Far from the origin of x, the intercept and the slope are correlated at −0.9998.
  test.each([
    [0.5, false],
    [0.002, false],
    [0.002, true],
  ])("gives a regression's exact posterior at noise %f, with gaps: %s", (noise, hasGaps) => {
    const generator = createGenerator(1);
    const x = range(40).map((i) => 5 + i / 100);
    const isKnown = x.map((_, i) => Number(!hasGaps || i % 3 > 0));
    const y = x.map((at, i) => (isKnown[i] ? 0.7 - 0.4 * at + noise * generator.normal() : 99));
    const found = score(
      (a, b) => {
        const centre = a.add(b.mul(row(x)));
        return {
          value: row(y),
          centre,
          logSpread: centre.zerosLike().add(Math.log(noise)),
          present: hasGaps ? row(isKnown) : undefined,
        };
      },
      [[-2, 1]],
      4,
    );
    const design = new Matrix(x.map((at, i) => [isKnown[i] / noise, (isKnown[i] * at) / noise]));
    const precision = design.transpose().mmul(design).add(Matrix.eye(2));
    const exact = inverse(precision).mmul(design.transpose().mmul(Matrix.columnVector(y).div(noise)));
    const error = matrixOf(found.centre).transpose().sub(exact);
    expect(error.transpose().mmul(precision).mmul(error).get(0, 0)).toBeLessThan(0.05 ** 2);
    const whitened = matrixOf(found.root).mmul(precision).mmul(matrixOf(found.root).transpose());
    expectAllNear(whitened.to1DArray(), [1, 0, 0, 1], 0.01);
  });

  test("finds a curve and the size of its noise from far away, and passes over a start that overflows", () => {
    const generator = createGenerator(2);
    const t = range(400).map((i) => i / 100);
    const y = t.map((at) => Math.exp(-Math.exp(0.3) * at) + 0.01 * generator.normal());
    const found = score(
      (logRate, logNoise) => {
        const centre = logRate.exp().neg().mul(row(t)).exp();
        return { value: row(y), centre, logSpread: centre.zerosLike().add(logNoise.mul(3)) };
      },
      [
        [200, -200],
        [-1, -3],
      ],
      6,
    );
    const [logRate, logNoise] = found.centre.dataSync();
    const sds = computeCovariance(found).diag().map(Math.sqrt);
    const slopes = t.map((at) => Math.exp(0.3) * at * Math.exp(-Math.exp(0.3) * at));
    const exactSds = [0.01 / Math.hypot(...slopes), 1 / Math.sqrt(2 * 400) / 3];
    // The noise is estimated to 3.5%, and the rate's sd with it.
    for (const j of [0, 1]) expectNear(sds[j], exactSds[j], 0.12 * exactSds[j]);
    expectNear(logRate, 0.3, 3.5 * exactSds[0]);
    expectNear(logNoise, Math.log(0.01) / 3, 3.5 * exactSds[1]);
  });

  test("gives a set's exact posterior from its records' scores", () => {
    const generator = createGenerator(3);
    const y = range(2000).map(() => 1.5 + generator.normal());
    const found = score((mu) => ({ logProb: row(y).sub(mu).square().mul(-0.5) }), [[1]], 4);
    const exactSd = 1 / Math.sqrt(2001);
    expectNear(found.centre.dataSync()[0], (2000 * mean(y)) / 2001, 0.05 * exactSd);
    // The scores' own spread is the sample's, which is right to 1.6%.
    expectNear(found.root.dataSync()[0], exactSd, 0.06 * exactSd);
  });
});

describe("the frame of a Laplace approximation", () => {
  const centre = tf.tensor([[[0.5, -1]]]);
  const root = tf.tensor([
    [
      [0.2, 0],
      [-0.3, 0.1],
    ],
  ]);

  test("is a bijection with the log determinant that it claims", () => {
    const { forward, inverse: back } = laplaceResidual(2);
    const frame = packFrame(centre, root);
    const points = normals(createGenerator(4), [2, 1, 20]);
    const { value, logDet } = forward(points, frame);
    expectAllNear(back(value, frame).dataSync(), points.dataSync(), 1e-4);
    const [[a, c], [b, d]] = [
      [1e-3, 0],
      [0, 1e-3],
    ].map((step) =>
      tf.unstack(
        forward(points.add(tf.tensor(step, [2, 1, 1])), frame)
          .value.sub(value)
          .div(1e-3),
      ),
    );
    expectAllNear(a.mul(d).sub(b.mul(c)).log().dataSync(), logDet.dataSync(), 0.02);
  });

  test("falls back on the first network's where scoring overflowed", () => {
    const start = { mean: tf.tensor([[[1, 2]]]), sd: tf.tensor([[[0.5, 0.25]]]) };
    const broken = {
      centre: centre.mul(Number.NaN),
      root,
      gradient: centre,
      departures: centre.mul(Number.NaN),
      misfit: tf.tensor([[Infinity]]),
    };
    const { frame, features } = describeLaplace(broken, start);
    expectAllNear(frame.dataSync(), [1, 2, 0.5, 0, 0, 0.25, 2, 0, 0, 4, Math.log(8)], 1e-6);
    expect(features.dataSync().every(Number.isFinite)).toBe(true);
  });
});
