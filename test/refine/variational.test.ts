import { inverse, Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { dot } from "../../numerics/cholesky.ts";
import { createGenerator } from "../../numerics/generator.ts";
import { Gaussian, mixtureLogDensity, sampleMixture } from "../../numerics/mixture.ts";
import { batched } from "../../numerics/points.ts";
import { psis } from "../../numerics/psis.ts";
import { range } from "../../numerics/rows.ts";
import { fitVariational } from "../../refine/methods/variational.ts";
import { boost } from "../../refine/variational/boost.ts";
import {
  computeBounds,
  computeTransportConstant,
  rHat,
  wassersteinBound,
} from "../../refine/variational/diagnostics.ts";
import { estimateGradient, toDense } from "../../refine/variational/gradient.ts";
import { expectAllNear, expectNear, mean, sd } from "../support/statistics.ts";

const generator = createGenerator(1);
const targetOf = (mixture) => batched((point) => mixtureLogDensity(mixture, point));
const ratiosOf = (target, fit, count = 20_000) =>
  sampleMixture(fit, count, generator).map((point) => mixtureLogDensity(target, point) - mixtureLogDensity(fit, point));
const start = (mean, scale, rank = 0) => ({
  mean,
  scale: mean.map(() => scale),
  factors: mean.map((_, j) => Array(rank).fill(0.1 + j / 10)),
});

test("R̂ sees a drift, and is quiet on noise and on a constant", () => {
  expectNear(rHat(range(400)), 3.154, 1e-3);
  expect(rHat([...generator.normals(400)])).toBeLessThan(1.05);
  expect(rHat(Array(400).fill(2))).toBe(1);
});

test.each([1.25, 2, 10])("k̂ finds the tail of a proposal with rate %d, whatever the constant", (rate) => {
  const repeats = range(20).map(() => range(10_000).map(() => (-Math.log(generator.uniform()) * (rate - 1)) / rate));
  expectNear(mean(repeats.map((logs) => psis(logs).kHat)), 1 - 1 / rate, 0.1);
  expectNear(psis(repeats[0].map((value) => value + 1000)).kHat, psis(repeats[0]).kHat, 1e-6);
});

test("the Wasserstein bound has its known value for a shift of half an sd", () => {
  const fit = [new Gaussian(1, [0], [[1]])];
  const { elbo, divergence } = computeBounds(ratiosOf([new Gaussian(1, [0.5], [[1]])], fit, 100_000));
  expectAllNear([elbo, divergence], [-0.125, 0.5], 0.02);
  expectAllNear([computeTransportConstant(fit, 0.25), wassersteinBound(5.4355, 0.5)], [5.4355, 7.687], 1e-4);
  // The least of 2 · √((3/2 − log(1 − 2ε) / 2) / ε), at ε = 0.413.
  expectNear(computeTransportConstant(fit), 4.7955, 1e-3);
});

test.each([
  [0, 0.19, -0.83],
  [1, 1, 0],
])("rank %i fits a correlated Gaussian as well as it can", async (rank, variance, elbo) => {
  const target = [
    new Gaussian(
      1,
      [0, 0],
      [
        [1, 0.9],
        [0.9, 1],
      ],
    ),
  ];
  const { mixture, isSettled } = await boost(targetOf(target), [], start([1, -1], 0.5, rank), generator);
  expect(isSettled).toBe(true);
  for (const j of [0, 1]) expectNear(mixture[0].covariance[j][j] / variance, 1, 0.1);
  expectNear(mean(ratiosOf(target, mixture)), elbo, 0.03);
});

test("a low-rank Gaussian has the density of its dense form", () => {
  const { root } = toDense({ mean: [0, 0], scale: [1, 2], factors: [[3], [4]] }, 1);
  expectAllNear([Math.exp(2 * root.logDet), ...root.solve([1, 0])], [56, 20 / 56, -12 / 56], 1e-9);
});

test("boosting gives a second mode its weight, and finds it from broad draws", async () => {
  const target = [new Gaussian(0.7, [-2], [[0.25]]), new Gaussian(0.3, [2], [[0.25]])];
  const first = (await boost(targetOf(target), [], start([-2], 0.5), generator)).mixture;
  expectNear(mean(ratiosOf(target, first)), -0.357, 0.02);
  const seeded = (await boost(targetOf(target), first, start([1.7], 0.5), generator)).mixture;
  const found = (
    await fitVariational(
      targetOf(target),
      range(500).map(() => [3 * generator.normal()]),
      generator,
      {},
    )
  ).mixture;
  for (const mixture of [seeded, found]) {
    expectNear(
      mixture.reduce((sum, { weight, mean }) => sum + weight * Number(mean[0] > 0), 0),
      0.3,
      0.03,
    );
    expect(mean(ratiosOf(target, mixture))).toBeGreaterThan(-0.02);
  }
});

test.each([
  [
    "no",
    [
      [0, 0],
      [0, 0],
    ],
    5,
  ],
  [
    "the diagonal",
    [
      [-2, 0],
      [0, -2],
    ],
    1,
  ],
  [
    "the full",
    [
      [-2, -1],
      [-1, -2],
    ],
    0,
  ],
])("with %s Hessian, one draw's gradient is unbiased and has its known variance", async (_, hessian, variance) => {
  const gradient = async (points) => points.map(([a, b]) => [-2 * a - b, -a - 2 * b]);
  const found = [];
  for (let i = 0; i < 20_000; i++)
    found.push(await estimateGradient(start([1, 0], 1), gradient, hessian, 1, generator));
  const [slopes, scales] = [found.map((each) => each.mean[0]), found.map((each) => each.scale[1] + 1)];
  expectAllNear([mean(slopes), mean(scales)], [-2, -1], variance > 0 ? 0.09 : 1e-9);
  expectNear(sd(slopes) ** 2, variance, 0.05 * variance + 1e-9);
});

test.each([
  ["helps a smooth function", Math.exp, 0.1, 1.00501, 0.010151 / 199],
  ["harms a wavy one", Math.sin, 2, 0, 3.417],
])("taking out the linear term %s", async (_, f, scale, expected, variance) => {
  const found = [];
  for (let i = 0; i < 100_000; i++)
    found.push(
      (await estimateGradient(start([0], scale), async (points) => points.map(([x]) => [f(x)]), [[1]], 1, generator))
        .mean[0],
    );
  expectNear(mean(found), expected, 4 * Math.sqrt(variance / 100_000) + 1e-5);
  expectNear(sd(found) ** 2 / variance, 1, 0.05);
});

test("a conjugate regression gets its exact means and sds, and a heavy tail gets a high k̂", async () => {
  const rows = range(1000).map(() => [...generator.normals(5)]);
  const y = rows.map((row) => dot(row, [1, -2, 0.5, 0, 1]) + 2 * generator.normal());
  const design = new Matrix(rows);
  const covariance = inverse(design.transpose().mmul(design).div(4).add(Matrix.eye(5)));
  const exact = new Gaussian(
    1,
    covariance.mmul(design.transpose()).mmul(Matrix.columnVector(y)).div(4).to1DArray(),
    covariance.to2DArray(),
  );
  const { mixture, isSettled } = await fitVariational(
    targetOf([exact]),
    range(500).map(() => [...generator.normals(5)]),
    generator,
    {},
  );
  expect(isSettled).toBe(true);
  expectAllNear(mixture[0].mean, exact.mean, 0.01);
  for (const j of range(5)) expectNear(Math.sqrt(mixture[0].covariance[j][j] / exact.covariance[j][j]), 1, 0.05);
  expect(psis(ratiosOf([new Gaussian(1, [0], [[25]])], [new Gaussian(1, [0], [[1]])])).kHat).toBeGreaterThan(0.7);
});
