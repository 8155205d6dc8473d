import { expect, test } from "vitest";
import { checkOf, repeated, SD } from "../../support/local-check.ts";
import { expectNear, mean } from "../../support/statistics.ts";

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
