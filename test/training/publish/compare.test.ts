import { expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { range } from "../../../numerics/rows.ts";
import { computeEnergyScore, judgeDifferences } from "../../../training/publish/compare.ts";
import { expectNear, mean } from "../../support/statistics.ts";

test("a candidate that is worse by just the margin is let through one time in 20", () => {
  const generator = createGenerator(1);
  const passes = (extra) =>
    mean(
      range(1000).map(() =>
        Number(
          judgeDifferences(
            [...generator.normals(400)].map((z) => extra + z / 4),
            "log loss",
            0.05,
          ).isNoWorse,
        ),
      ),
    );
  expectNear(passes(0.05), 0.05, 0.025);
  expect([passes(0) > 0.97, passes(0.1)]).toEqual([true, 0]);
  expect(judgeDifferences([...Array(199).fill(0), Infinity], "log loss", 0.05).isNoWorse).toBe(false);
});

test("the energy score is the exact one of a normal, and is worse for a narrow or a shifted one", () => {
  const generator = createGenerator(1);
  const scoreOf = (shift, spread) =>
    mean(
      range(4000).map(() =>
        computeEnergyScore([generator.normals(32).map((z) => 2 * (shift + spread * z))], [2 * generator.normal()], [2]),
      ),
    );
  expectNear(scoreOf(0, 1), 1 / Math.sqrt(Math.PI), 0.025);
  expect(Math.min(scoreOf(0, 0.2), scoreOf(1, 1))).toBeGreaterThan(0.66);
});
