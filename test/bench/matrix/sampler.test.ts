import { expect, test } from "vitest";
import { sampleDensity } from "../../../bench/matrix/sampler.ts";
import { assessConvergence } from "../../../numerics/convergence.ts";
import { createGenerator } from "../../../numerics/generator.ts";
import type { Point } from "../../../numerics/points.ts";
import { range } from "../../../numerics/rows.ts";
import { computeMoments, computeShare, logSumExp } from "../../../numerics/statistics.ts";

test("the sampler finds a far mode, and weighs it by its mass and not its height", () => {
  const mode = ([x, y]: Point, centre: number, sd: number, mass: number): number =>
    Math.log(mass / sd ** 2) - ((x - centre) ** 2 + y ** 2) / (2 * sd ** 2);
  const target = (point: Point): number => logSumExp([mode(point, -10, 0.1, 0.3), mode(point, 10, 0.5, 0.7)]);
  const options = { start: [-10, 0], dispersed: [[5, 1]], effectiveSize: 1000 };
  const draws = sampleDensity(target, options, createGenerator(1)) ?? [];
  // Four standard errors each.
  expect(Math.abs(computeShare(draws, ([x]) => x > 0) - 0.7)).toBeLessThan(4 * Math.sqrt(0.21 / 1000));
  const { sd } = computeMoments(draws.filter(([x]) => x > 0).map(([, y]) => y));
  expect(Math.abs(sd / 0.5 - 1)).toBeLessThan(4 / Math.sqrt(2 * 700));
});

function simulateChain(seed: number, memory: number, centre = 0): Point[] {
  const generator = createGenerator(seed);
  let value = 0;
  return range(4000).map(() => {
    value = memory * value + generator.normal();
    return [centre + value];
  });
}

test("the effective size is that of an autoregressive chain", () => {
  const { rHat, effectiveSize } = assessConvergence(range(4).map((seed) => simulateChain(seed, 0.8)));
  expect(rHat).toBeLessThan(1.01);
  // n (1 − φ) / (1 + φ), which 16,000 steps estimate to about 7%.
  expect(Math.abs(effectiveSize / (16_000 / 9) - 1)).toBeLessThan(0.28);
});

test("R̂ notices a chain that lies apart", () => {
  expect(assessConvergence(range(4).map((seed) => simulateChain(seed, 0, Number(seed === 0)))).rHat).toBeGreaterThan(
    1.05,
  );
});
