import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import jStat from "jstat";
import { describe, expect, test } from "vitest";
import { range } from "../numerics/rows.ts";
import { checkConformal } from "../training/check/sections/coverage.ts";
import { checkRange, splitRange } from "../training/check/sections/range-coverage.ts";
import { checkRanks } from "../training/check/sections/rank-calibration.ts";
import { checkRecovery } from "../training/check/sections/recovery.ts";
import { LEVELS } from "../training/check/trials.ts";
import {
  check,
  createRandom,
  defineProblem,
  normal,
  scalar,
  train,
  trainOnTable,
  writeBundle,
} from "../training/index.ts";
import { posterity, scratchFolder } from "./support/commands.ts";
import { expectAllNear, expectNear } from "./support/statistics.ts";

const random = createRandom(1);
const scratch = scratchFolder();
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
    expect(checkRange(["a"], [truths], [credible]).reading).toMatch(/lowest, at 4\d(\.\d)?%, where a is from 3 to 3/);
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

describe("posterity check", () => {
  const options = { simulations: 2000, calibration: 1000, effort: "quick", estimator: "mixture" };

  test("passes a shipped model, and writes JSON and a report that needs nothing else", () => {
    const report = join(scratch, "deep", "outbreak.html");
    const { status, answers } = posterity(["check", "models/outbreak", "--simulations", "500", "--report", report]);
    expect(status).toBe(0);
    const [result] = answers();
    expect(result).toMatchObject({ passed: true, simulations: 500, findings: [], report });
    expectNear(result.checks.expectedCoverage.figures.covered, 0.9, 0.05);
    const page = readFileSync(report, "utf8");
    expect(page.match(/<svg/g).length).toBeGreaterThan(20);
    expect(page).toContain("Your observation");
    expect(page).not.toMatch(/<script|<link|src=|NaN|undefined/);
  });

  test("fails a model that merely returns the prior, and keeps its names as text", async () => {
    const source = `import { defineProblem, normal, scalar } from "posterity/training";
      export default defineProblem({ name: "deaf", description: "<script>alert(1)</script>", parameters: { "<img src=x>": normal(0, 1) },
        observation: { x: scalar() }, units: { x: '"><b>' }, simulate: (_, random) => ({ x: random.normal() }) });`;
    const [file, bundle, report] = ["deaf.ts", "deaf", "deaf.html"].map((name) => join(scratch, name));
    writeFileSync(file, source);
    expect(
      posterity([
        "train",
        file,
        "--simulations",
        "1000",
        "--effort",
        "quick",
        "--estimator",
        "mixture",
        "--out",
        bundle,
      ]).status,
    ).toBe(0);
    const { status, stderr, answers } = posterity(["check", bundle, "--problem", file, "--report", report]);
    expect(status).toBe(1);
    expect(stderr).toMatch(/merely returns the prior/);
    expect(answers()[0].checks).toMatchObject({ ranks: { status: "pass" }, recovery: { status: "fail" } });
    expect(readFileSync(report, "utf8")).not.toMatch(/<script|<img|"><b>\)/);
  });

  test("fails a model whose simulator has changed, and refuses another problem", async () => {
    const problemWith = (noise, name = "mu") =>
      defineProblem({
        name: "drift",
        parameters: { [name]: normal(0, 1) },
        observation: { x: scalar() },
        simulate: (given, source) => ({ x: source.normal(given[name], noise) }),
      });
    const { files } = await train(problemWith(0.3), options);
    expect((await check(files, { problem: problemWith(0.3) })).passed).toBe(true);
    const { checks } = await check(files, { problem: problemWith(0.6) });
    expect([checks.ranks, checks.expectedCoverage, checks.conformalCoverage].map(({ status }) => status)).toEqual(
      Array(3).fill("fail"),
    );
    await expect(check(files, { problem: problemWith(0.3, "nu") })).rejects.toThrow(
      /not this model's. Its parameters: nu/,
    );
  });

  test("uses only the test rows of the training table, even when that is saved again", async () => {
    const lines = (count) => [
      "mu,x",
      ...range(count)
        .map(() => random.normal())
        .map((mu) => `${mu},${random.normal(mu, 0.3)}`),
    ];
    const [table, other, bundle] = ["runs.csv", "other.csv", "runs"].map((name) => join(scratch, name));
    const own = lines(3000);
    writeFileSync(table, own.join("\n"));
    await writeBundle(await trainOnTable(table, { parameters: "mu", effort: "quick", estimator: "mixture" }), bundle);
    writeFileSync(table, own.join("\r\n"));
    writeFileSync(other, lines(400).join("\n"));
    expect(await check(bundle, { table })).toMatchObject({ passed: true, simulations: 150 });
    expect(await check(bundle, { table: other })).toMatchObject({ passed: true, simulations: 400 });
    expect(posterity(["check", bundle], { cwd: scratch }).stderr).toMatch(/Give --problem, or --table/);
    expect(posterity(["check", bundle, "--table", other, "--report", table]).stderr).toMatch(
      /exists and is not a report/,
    );
    expect(posterity(["check", bundle, "--table", other], { cwd: scratch }).status).toBe(0);
    expect(existsSync(join(scratch, "runs-check.html"))).toBe(true);
  });
});
