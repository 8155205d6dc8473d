/** The local check's rates of false and true alarms, over many fits. */
import { expect, test } from "vitest";
import { checkOf, repeated, SD } from "../../support/local-check.ts";
import { expectNear, mean, median } from "../../support/statistics.ts";

test("on the exact posterior, p-values are uniform and the verdict is quiet", async () => {
  const findings = (await repeated(60, (seed) => checkOf((z) => z, 2000, seed))).map((check) => check(1));
  const pValues = findings.map(({ figures }) => figures.pValue);
  expectNear(mean(pValues), 0.5, 3.5 / Math.sqrt(12 * 60));
  // More than 9 of 60 rejections at 5% has probability 0.0007, and more than 4 at 1% has 0.0003.
  expect(pValues.filter((p) => p <= 0.05).length).toBeLessThanOrEqual(9);
  expect(findings.filter(({ verdict }) => verdict !== "pass").length).toBeLessThanOrEqual(4);
});

test("an error in one region is found there, and not elsewhere", async () => {
  const checks = await repeated(5, (seed) => checkOf((z, x) => (x > 0 ? z + 1 : z), 10_000, seed));
  expect(median(checks.map((check) => check(-1.5).figures.statistic))).toBeLessThan(0.01);
  expect(median(checks.map((check) => check(1.5).figures.statistic))).toBeGreaterThan(0.03);
  expect(checks.map((check) => check(-1.5).verdict)).toEqual(Array(5).fill("pass"));
});

test.each([
  ["half as wide", (z) => z / 2, {}, /draws of a are too narrow/],
  ["twice as wide", (z) => 2 * z, {}, /draws of a are too wide/],
  ["the prior", (z, x) => (z - x / 2) / SD, {}, /inaccurate.*draws of a are too (low|wide)/],
  [
    "right in each marginal but not jointly",
    (z) => z,
    { d: 2, correlation: 0.6 },
    /a and b are too positively correlated/,
  ],
])("a posterior that is %s is flagged", async (_, bend, options, reason) => {
  const finding = (await checkOf(bend, 10_000, 1, options))(1);
  expect(["warn", "fail"]).toContain(finding.verdict);
  expect(finding.figures.pValue).toBeLessThan(0.002);
  expect(finding.reason).toMatch(reason);
});
