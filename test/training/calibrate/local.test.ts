import { expect, test } from "vitest";
import { checkOf, repeated } from "../../support/local-check.ts";
import { expectNear, mean } from "../../support/statistics.ts";

test("a shift of one sd is always found, at about its true size, and named", async () => {
  const findings = (await repeated(8, (seed) => checkOf((z) => z + 1, 2000, seed))).map((check) => check(1));
  expectNear(mean(findings.map(({ figures }) => figures.statistic)), 0.051, 0.015);
  for (const { reason, figures } of findings) {
    expect(reason).toMatch(/draws of a are too high/);
    expect(figures.errors).toEqual([{ parameters: ["a"], direction: "too high" }]);
  }
});
