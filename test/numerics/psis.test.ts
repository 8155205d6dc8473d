import fc from "fast-check";
import { expect, test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { fitPareto, kHatLimit, psis, tailLength } from "../../numerics/psis.ts";
import { range } from "../../numerics/rows.ts";
import { expectAllNear, expectNear, mean, sd } from "../support/statistics.ts";

const generator = createGenerator(1);
const exponentials = (count) => new Float64Array(count).map(() => -Math.log(generator.uniform()));
// The figures below are for a tail of a fifth. The shorter default has more noise, and is checked against ArviZ.
const DRAWS = 16_000;
const TAIL = DRAWS / 5;

test("the tail length and the limit are the current published ones", () => {
  expect([100, 1000, 4000].map(tailLength)).toEqual([20, 95, 190]);
  expectAllNear([100, 1000, 4000].map(kHatLimit), [0.5, 2 / 3, 0.7], 1e-12);
});

test.each([0.2, 0.5, 0.9])("the tail fit finds a shape of %f", (shape) => {
  const fits = range(60).map(() =>
    fitPareto(
      exponentials(TAIL)
        .map((e) => Math.expm1(shape * e) / shape)
        .sort(),
    ),
  );
  expectNear(mean(fits.map((each) => each.shape)), shape, 0.02);
  expectNear(mean(fits.map((each) => each.scale)), 1, 0.02);
});

const towardsMean = (theta, draws) => draws.map((x) => x - x / theta - Math.log(theta));

test.each([1.3, 2, 3, 10])("k̂ is the exact tail index of an exponential with mean %f", (theta) => {
  expectNear(mean(range(30).map(() => psis(towardsMean(theta, exponentials(DRAWS)), TAIL).kHat)), 1 - 1 / theta, 0.02);
});

test("smoothing has less bias than truncation, and less spread than raw weights", () => {
  const estimates = range(100).map(() => {
    const draws = exponentials(DRAWS);
    const logRatios = towardsMean(3, draws);
    const raw = logRatios.map(Math.exp);
    const cap = Math.sqrt(DRAWS) * mean(raw);
    const estimate = (weights) => mean(weights.map((weight, i) => weight * draws[i])) / mean(weights) / 3;
    return [psis(logRatios, TAIL).weights, raw.map((ratio) => Math.min(ratio, cap)), raw].map(estimate);
  });
  const [smoothed, truncated, raw] = range(3).map((k) => estimates.map((row) => row[k]));
  expect(Math.abs(mean(smoothed) - 1)).toBeLessThan(Math.abs(mean(truncated) - 1));
  expect(sd(smoothed)).toBeLessThan(sd(raw));
});

test("a narrow proposal is called unreliable, and a wide one is not", () => {
  const at = (sigma) =>
    psis(
      Float64Array.from(generator.normals(DRAWS), (z) => Math.log(sigma) + (z * z * (1 - sigma * sigma)) / 2),
      TAIL,
    );
  expectNear(at(0.8).kHat, 0.36, 0.08);
  expectNear(at(0.8).logMean, 0, 0.015);
  expect(at(0.3).kHat).toBeGreaterThan(kHatLimit(DRAWS));
  expect(at(1.2).kHat).toBeLessThan(0);
});

test("weights keep their order and ignore a constant", () => {
  const property = fc.property(fc.integer(), fc.integer({ min: 1, max: 600 }), (seed, count) => {
    const logRatios = Float64Array.from(createGenerator(seed).normals(count));
    const [plain, raised] = [psis(logRatios), psis(logRatios.map((value) => value + 1000))];
    expectAllNear([raised.kHat, ...raised.weights], [plain.kHat, ...plain.weights], 1e-8);
    const ordered = range(count)
      .sort((a, b) => logRatios[a] - logRatios[b])
      .map((i) => plain.weights[i]);
    expect(ordered).toEqual(ordered.toSorted((a, b) => a - b));
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test.each([
  ["equal", () => 3, -Infinity, 1000],
  ["all zero", () => -Infinity, Infinity, 0],
  ["zero or undefined but for one", (i) => [0, Number.NaN][i] ?? -Infinity, Infinity, 1],
])("ratios that are %s give a status and finite weights", (_, logRatio, kHat, effectiveSize) => {
  const result = psis(range(1000).map(logRatio));
  expect(result).toMatchObject({ kHat, effectiveSize });
  expectNear(mean(result.weights), 0.001, 1e-12);
});
