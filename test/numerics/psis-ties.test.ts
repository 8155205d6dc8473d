import { expect, test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { kHatLimit, psis } from "../../numerics/psis.ts";
import { expectNear } from "../support/statistics.ts";

const DRAWS = 4000;

test.each([
  ["one rare value", [3900, 100], [0.5, 0.5]],
  ["two rare values", [3820, 150, 30], [0.9, 0.04, 0.06]],
  ["many values", [2000, 1000, 850, 80, 40, 20, 10], [0.3, 0.25, 0.25, 0.08, 0.06, 0.04, 0.02]],
])("a discrete proposal with %s gives the target's exact probabilities", (_, counts, target) => {
  const values = counts.flatMap((count, k) => Array(count).fill(k));
  const { weights, kHat, logMean } = psis(values.map((k) => Math.log((target[k] * DRAWS) / counts[k])));
  for (const [i, k] of values.entries()) expectNear(weights[i] * counts[k], target[k], 1e-9);
  expectNear(logMean, 0, 1e-9);
  expect(kHat).toBeLessThan(kHatLimit(DRAWS));
});

test("ratios that tie by rounding get one weight, and keep their tail's k̂", () => {
  const logRatios = Array.from(createGenerator(1).normals(DRAWS), (z) => 1.5 * z).sort((a, b) => b - a);
  const paired = psis(logRatios.map((_, i) => logRatios[i - (i % 2)]));
  for (let i = 0; i < DRAWS; i += 2) expect(paired.weights[i]).toBe(paired.weights[i + 1]);
  expectNear(paired.kHat, psis(logRatios).kHat, 0.1);
});

test("a heavy tail over whole numbers is still called unreliable", () => {
  // A geometric proposal, for a target whose mass still grows where the draws end.
  const counts = [2000, 1000, 500, 250, 125, 62, 31, 16, 8, 4, 2, 1, 1];
  const logRatios = counts.flatMap((count, k) => Array(count).fill(k * Math.log(3)));
  expect(psis(logRatios).kHat).toBeGreaterThan(kHatLimit(DRAWS));
});
