/** The local check's rates of false and true alarms, over many fits. */
import { expect, test } from "vitest";
import { checkOf, repeated } from "../../support/local-check.ts";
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
