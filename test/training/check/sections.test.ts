import jStat from "jstat";
import { describe, expect, test } from "vitest";
import { range } from "../../../numerics/rows.ts";
import { checkConformal } from "../../../training/check/sections/coverage.ts";
import { checkRangeCoverage, splitRange } from "../../../training/check/sections/range-coverage.ts";
import { checkRanks } from "../../../training/check/sections/rank-calibration.ts";
import { checkRecovery } from "../../../training/check/sections/recovery.ts";
import { LEVELS } from "../../../training/check/trials.ts";
import { createRandom } from "../../../training/index.ts";
import { expectAllNear } from "../../support/statistics.ts";

const random = createRandom(1);
const SD = Math.SQRT1_2;

describe("with θ ~ N(0, 1) and x ~ N(θ, 1)", () => {
  const pairs = range(2000)
    .map(() => random.normal())
    .map((theta) => [theta, random.normal(theta, 1)]);

  test.each([
    ["exact", 0, 1, "pass", /inside the band/],
    ["a little high", 0.15, 1, "warn", /too high/],
    ["low", -0.5, 1, "fail", /too low/],
    ["narrow", 0, 0.5, "fail", /too narrow/],
    ["wide", 0, 2, "fail", /too wide/],
  ])("ranks tell a posterior that is %s", (_, shift, stretch, status, reading) => {
    const section = checkRanks(
      ["a"],
      [pairs.map(([theta, x]) => jStat.normal.cdf(theta, x / 2 + shift * SD, stretch * SD))],
    );
    expect(section).toMatchObject({ status, reading: expect.stringMatching(reading) });
  });

  const quantilesOf = (centre, spread) => range(16).map((k) => jStat.normal.inv((k + 0.5) / 16, centre, spread));
  const recoveryOf = (posterior) =>
    checkRecovery(
      ["a"],
      pairs.map(([theta, x]) => {
        const { mean, sd, quantiles = quantilesOf(mean, sd) } = posterior(theta, x);
        return { truth: [theta], summaries: [{ mean, sd, median: mean }], quantiles: [quantiles] };
      }),
    );

  test("recovery finds half the variance explained, and fails the prior though not two modes with its variance", () => {
    const { status, figures } = recoveryOf((_, x) => ({ mean: x / 2, sd: SD }));
    expect(status).toBe("pass");
    expectAllNear([figures.a.explained, figures.a.contraction], [0.5, 0.5], 0.06);
    expect(recoveryOf(() => ({ mean: 0, sd: 1 })).status).toBe("fail");
    const signLost = (theta) => ({
      mean: 0,
      sd: Math.abs(theta),
      quantiles: range(16).map((k) => (k < 8 ? -1 : 1) * Math.abs(theta)),
    });
    expect(recoveryOf(signLost).status).toBe("pass");
  });

  test("at a fixed truth, the exact 95% interval covers 99.4% at 0 and 41% at 3", () => {
    const truths = range(8000).map((i) => (i < 4000 ? 0 : 3));
    const covered = (centreOf, halfWidth) =>
      truths.map((theta) => Math.abs(centreOf(random.normal(theta, 1)) - theta) < halfWidth);
    const credible = covered((x) => x / 2, 1.386);
    expectAllNear(
      splitRange(truths, credible).map((each) => each.covered),
      [0.994, 0.41],
      0.03,
    );
    expectAllNear(
      splitRange(
        truths,
        covered((x) => x, 1.96),
      ).map((each) => each.covered),
      [0.95, 0.95],
      0.03,
    );
    expect(checkRangeCoverage(["a"], [truths], [credible]).reading).toMatch(
      /lowest, at 4\d(\.\d)?%, where a is from 3 to 3/,
    );
  });

  test.each([
    [0, "pass"],
    [0.06, "fail"],
  ])("conformal sets that cover %f too little %s", (shortfall, status) => {
    const trials = pairs
      .map(() => random.uniform(0, 1))
      .map((u) => ({ covered: LEVELS.map((level) => [u < level - shortfall]) }));
    expect(checkConformal(["a"], trials, 7000).status).toBe(status);
  });
});
