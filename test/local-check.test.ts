import { expect, test } from "vitest";
import { createGenerator } from "../numerics/generator.ts";
import { classifierStatistic } from "../runtime/checks/local.ts";
import { checkOf, repeated, SD } from "./support/local-check.ts";
import { expectNear, mean } from "./support/statistics.ts";

test.each([
  [0.5, 0.0468],
  [0.8, 0.0077],
  [1, 0],
  [1.5, 0.0447],
  [2, 0.1008],
])("the optimal classifier's statistic at σ = %f is %f", (sigma, expected) => {
  const generator = createGenerator(1);
  const probabilities = Array.from({ length: 100_000 }, () => {
    const radius = generator.normal() ** 2 + generator.normal() ** 2;
    return 1 / (1 + Math.exp(((sigma ** 2 - 1) * radius) / 2) / sigma ** 2);
  });
  expectNear(classifierStatistic(probabilities), expected, 0.002);
});

test("a shift of one sd is always found, at about its true size, and named", async () => {
  const findings = (await repeated(8, (seed) => checkOf((z) => z + 1, 2000, seed))).map((check) => check(1));
  expectNear(mean(findings.map(({ figures }) => figures.statistic)), 0.051, 0.015);
  for (const { reason, figures } of findings) {
    expect(reason).toMatch(/draws of a are too high/);
    expect(figures.errors).toEqual([{ parameters: ["a"], direction: "too high" }]);
  }
});

test.each([
  ["half as wide", (z) => z / 2, {}, /too narrow|too concentrated/],
  ["twice as wide", (z) => 2 * z, {}, /too wide|too diffuse/],
  ["the prior", (z, x) => (z - x / 2) / SD, {}, /inaccurate/],
  [
    "right in each marginal but not jointly",
    (z) => z,
    { d: 2, correlation: 0.6 },
    /a and b are too positively correlated/,
  ],
])("a posterior that is %s is flagged", async (_, bend, options, reason) => {
  const finding = (await checkOf(bend, 10_000, 1, options))(1);
  expect(finding.verdict).not.toBe("pass");
  expect(finding.reason).toMatch(reason);
});
