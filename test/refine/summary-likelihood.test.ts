import { describe, expect, test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { fitMixture } from "../../numerics/mixture.ts";
import { range } from "../../numerics/rows.ts";
import { computeShare } from "../../numerics/statistics.ts";
import { buildSurface, computeThresholds, findProfileEnd, minimiseInBox } from "../../refine/learned/profile.ts";
import { expectAllNear, expectNear, mean, sd } from "../support/statistics.ts";

describe("the summary likelihood", () => {
  const generator = createGenerator(5);
  function intervalsOf(rows, d, observed) {
    const { logLikelihood } = buildSurface(fitMixture(rows, generator, 1), d);
    const cost = (point) => -logLikelihood(point, observed);
    const search = { box: Array(d).fill([-12, 12]), steps: Array(d).fill(1) };
    const best = minimiseInBox(cost, Array(d).fill(0), search);
    return range(d).map((j) => [-1, 1].map((side) => findProfileEnd(cost, best, [], search, [j, side, 3.841])[j]));
  }

  test.each([
    [3, 2],
    [0, 3],
  ])("does not depend on drawing the parameter from N(%d, %d²)", (centre, spread) => {
    const rows = range(20_000)
      .map(() => centre + spread * generator.normal())
      .map((theta) => [theta, theta + generator.normal()]);
    expectAllNear(intervalsOf(rows, 1, [1])[0], [-0.96, 2.96], 0.06);
  });

  test("profiles out the other parameters, and gives an ignored one its whole range", () => {
    const rows = range(40_000)
      .map(() => [...generator.normals(3)].map((z) => 5 * z))
      .map(([a, b, c]) => [a, b, c, a + b + generator.normal(), b + generator.normal()]);
    const [first, , ignored] = intervalsOf(rows, 3, [1, 1]);
    for (const [k, end] of first.entries()) expectNear(end, 2.77 * (2 * k - 1), 0.1);
    expect(ignored).toEqual([-12, 12]);
  });

  test("has corrections that restore coverage where the χ² law is too short", () => {
    const statistic = () => {
      const sample = generator.normals(10);
      return 10 * Math.log1p((mean(sample) / sd(sample)) ** 2);
    };
    const thresholds = computeThresholds(range(40_000).map(statistic), 0.95);
    const fresh = range(40_000).map(statistic);
    expectAllNear(
      Object.values(thresholds).map((most) => computeShare(fresh, (value) => value <= most)),
      [0.93, 0.95, 0.95],
      0.008,
    );
  });

  test("covers at a truth far out in the prior, where the credible interval does not", () => {
    const rows = range(20_000)
      .map(() => 3 * generator.normal())
      .map((theta) => [theta, theta + generator.normal()]);
    const { logLikelihood } = buildSurface(fitMixture(rows, generator, 1), 1);
    for (const [truth, credible] of [
      [0, 0.994],
      [3, 0.41],
    ]) {
      const data = range(4000).map(() => truth + generator.normal());
      const isCovered = (t) => {
        const cost = (point) => -logLikelihood(point, [t]);
        return 2 * (cost([truth]) - minimiseInBox(cost, [t], { box: [[-12, 12]], steps: [1] }).cost) <= 3.841;
      };
      expectAllNear(
        [computeShare(data, isCovered), computeShare(data, (t) => Math.abs(t / 2 - truth) < 1.386)],
        [0.95, credible],
        0.03,
      );
    }
  });
});
