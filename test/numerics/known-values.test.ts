import fc from "fast-check";
import { expect, test } from "vitest";
import { adamCorrection, adamStep, toScalar } from "../../numerics/adam.ts";
import { Cholesky } from "../../numerics/cholesky.ts";
import { createGenerator } from "../../numerics/generator.ts";
import { fitLeastSquares } from "../../numerics/least-squares.ts";
import { createRows, range } from "../../numerics/rows.ts";
import { logNormalCdf } from "../../numerics/special.ts";
import { computeMoments, computeWeightedQuantiles, logSumExp, resampleIndices } from "../../numerics/statistics.ts";
import { binExactly, growTree } from "../../numerics/tree.ts";
import { createRandom } from "../../problem/random.ts";
import { expectAllNear } from "../support/statistics.ts";

test("Cholesky factors, inverts and solves a matrix whose factor is whole", () => {
  const matrix = [
    [4, 12, -16],
    [12, 37, -43],
    [-16, -43, 98],
  ];
  const root = new Cholesky(3, (i, j) => matrix[i][j]);
  expect(root.rows.map((row) => [...row])).toEqual([[2], [6, 1], [-8, 5, 3]]);
  expect(root.logDet).toBeCloseTo(Math.log(6), 14);
  expectAllNear(root.solve([-20, -43, 192]), [1, 2, 3], 1e-13);
  expectAllNear(root.invertRoot().flat(), [1 / 2, 0, 0, -3, 1, 0, 19 / 3, -5 / 3, 1 / 3], 1e-14);
  expect(root.isPositiveDefinite).toBe(true);
  expect(new Cholesky(2, (i, j) => (i === j ? 1 : 2)).isPositiveDefinite).toBe(false);
});

test("multivariateNormal keeps the stream that released stores were made with", () => {
  const covariance = [
    [2, 0.3, 0.1, 0.7],
    [0.3, 1, 0.2, 0.11],
    [0.1, 0.2, 0.5, 0.13],
    [0.7, 0.11, 0.13, 3],
  ];
  expect(createRandom(1).multivariateNormal([0, 1, 2, 3], covariance)).toEqual([
    -0.28383191557548704, 1.0286390560544298, 2.3000229818279383, 1.2120293058932397,
  ]);
});

test("least squares finds a plane, beside a constant input", () => {
  const inputs = range(20).map((i) => [i, (i * i) % 7, 1]);
  const { slopes, predict } = fitLeastSquares(
    inputs,
    inputs.map(([a, b]) => [3 + 2 * a - b]),
    1e-12,
  );
  expectAllNear([...slopes[0], ...predict([0, 0, 1])], [2, -1, 0, 3], 1e-9);
});

test("moments and quantiles take weights, and a large offset costs no digits", () => {
  const values = [2, 4, 4, 4, 5, 5, 7, 9];
  expect(computeMoments(values.map((value) => value + 1e9))).toEqual({ mean: 1e9 + 5, sd: 2 });
  expect(computeMoments(values, undefined, 1).sd).toBeCloseTo(Math.sqrt(32 / 7), 14);
  expect(computeMoments([0, 4], Float64Array.of(0.75, 0.25))).toEqual({ mean: 1, sd: Math.sqrt(3) });
  expect(computeWeightedQuantiles(Float32Array.of(3, 1, 2), Float64Array.of(0.6, 0.1, 0.3), [0.05, 0.3, 0.5])).toEqual([
    1, 2, 3,
  ]);
});

test("logSumExp neither overflows nor counts a term of weight 0", () => {
  expect(logSumExp([1000, 1000, -Infinity, Number.NaN])).toBeCloseTo(1000 + Math.LN2, 12);
  expect(logSumExp([0, Math.log(3), 5000], Float64Array.of(0.5, 0.5, 0))).toBeCloseTo(Math.LN2, 14);
  expect(logSumExp([-Infinity])).toBe(-Infinity);
});

test("logNormalCdf has 12 digits in the centre and in both tails", () => {
  // From the C library's erfc.
  const known = [
    [-30, -454.3212439563431],
    [-3.01, -6.640603685337549],
    [-2.99, -6.574941701748695],
    [0.5, -0.36894641528865635],
    [6, -9.865876455243787e-10],
  ];
  for (const [z, expected] of known) expect(logNormalCdf(z) / expected).toBeCloseTo(1, 12);
  expect([-Infinity, Infinity].map((z) => Math.exp(logNormalCdf(z)))).toEqual([0, 1]);
});

test("systematic resampling gives each index its expected count, rounded up or down", () => {
  const property = fc.property(fc.array(fc.integer({ min: 1, max: 99 }), { minLength: 1 }), fc.nat(), (sizes, seed) => {
    const total = sizes.reduce((sum, size) => sum + size);
    const picks = resampleIndices(
      Float64Array.from(sizes, (size) => size / total),
      50,
      createGenerator(seed),
    );
    return sizes.every((size, k) => Math.abs(picks.filter((pick) => pick === k).length - (50 * size) / total) < 1);
  });
  fc.assert(property, { seed: 1 });
});

test("Adam's steps are the ratio of its bias-corrected averages", () => {
  const settings = { momentum: 0.9, squares: 0.99, floor: 0 };
  const first = adamStep({ momentum: toScalar(0), squares: toScalar(0) }, toScalar(4), settings);
  const second = adamStep(first, toScalar(-2), settings);
  expect(Number(first.direction) * adamCorrection(1, settings)).toBeCloseTo(1, 14);
  expect(Number(second.direction) * adamCorrection(2, settings)).toBeCloseTo(
    0.16 / 0.19 / Math.sqrt(0.1984 / 0.0199),
    13,
  );
});

test("a tree finds two steps exactly, the larger first, and no more", () => {
  const features = createRows(60, 2, Float32Array.from(range(60).flatMap((i) => [(7 * i) % 5, 1e-12 * i])));
  const values = Float32Array.from(range(60), (i) => (i < 13 ? 0 : i < 40 ? 1 : 10));
  const options = { leastLeaf: 2, deepest: 9, leastGain: () => 1e-9 };
  const nodes = growTree(binExactly(features), { values, criteria: values }, Uint32Array.from(range(60)), options);
  expect(nodes.flatMap(({ split }) => (split ? [[split.feature, split.bin]] : []))).toEqual([
    [1, 39],
    [1, 12],
  ]);
  expect(nodes.filter(({ split }) => !split).map(({ mean }) => mean)).toEqual([10, 0, 1]);
});
