/** The quick suite's one whole training. It runs through the command, and every test here shares its model. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { loadModel } from "../../runtime/node.ts";
import { locate } from "../../training/problem/load.ts";
import { posterity, scratchFolder } from "../support/commands.ts";
import { freshSimulations } from "../support/coverage.ts";
import { project } from "../support/projects.ts";
import { expectNear, mean, sd } from "../support/statistics.ts";

// Given `reading`, each mu is N(reading/2, ½). Given `count`, rate is Gamma(count, 1), but for the prior's edges.
const PROBLEM = `
import * as tf from "@tensorflow/tfjs";
import { defineProblem, logUniform, multivariateNormal, scalar, vector } from "posterity/training";

const noise: number = 1;
export default defineProblem({
  name: "exact",
  parameters: { mu: multivariateNormal([0, 0], [[1, 0], [0, 1]]), rate: logUniform(1, 1e4) },
  derived: { total: ({ mu }) => tf.sum(mu, 1) },
  observation: { reading: vector(2), echo: scalar(), count: scalar(), constant: scalar() },
  simulate: ({ mu, rate }, random) => {
    const reading = mu.map((centre) => random.normal(centre, noise));
    return { reading, echo: random.normal(reading[0], 0.05), count: random.poisson(rate), constant: 7 };
  },
});`;

describe("a model with an exact posterior", () => {
  const folder = project(join(scratchFolder(), "exact"), { "problem.ts": PROBLEM });
  const observation = { reading: [1, -2], echo: 1.02, count: 100, constant: 7 };
  let [trained, model] = [];
  beforeAll(async () => {
    trained = posterity([
      "train",
      folder,
      "--simulations",
      "4000",
      "--effort",
      "quick",
      "--estimator",
      "mixture",
      "--workers",
      "1",
    ]);
    expect(trained.status, trained.stderr).toBe(0);
    model = await loadModel(folder);
  });

  test("trains from a problem file outside any project, is published, and answers the command", () => {
    expect(trained.stderr).toMatch(/4000 simulations, with 2000 more to calibrate[\s\S]*Chose/);
    expect(trained.answers()[0].version).toBe(readFileSync(join(folder, "current"), "utf8").trim());
    const input = "reading_1,reading_2,echo,count,constant\n1,-2,1.02,100,7\n";
    const [answer] = posterity(["infer", folder, "-", "--draws", "3"], { input }).answers();
    expectNear(answer.summary.total.mean, -0.5, 0.25);
    expect(answer.samples.mu_1).toHaveLength(3);
  });

  test("gives that posterior, in declared order", async () => {
    const { samples, summary, intervals, validity } = await model.infer(observation, { draws: 4000, seed: 1 });
    const exact = { mu_1: [0.5, Math.SQRT1_2], mu_2: [-1, Math.SQRT1_2], rate: [100, 10], total: [-0.5, 1] };
    expect(Object.keys(samples)).toEqual(Object.keys(exact));
    for (const [name, [centre, spread]] of Object.entries(exact)) {
      expectNear(summary[name].mean, centre, 0.25 * spread, name);
      expectNear(summary[name].sd, spread, 0.2 * spread, name);
      expectNear(intervals[name].upper, centre + 1.645 * spread, 0.4 * spread, name);
      expectNear(mean(samples[name]), summary[name].mean, 0.1 * spread, name);
      expectNear(sd(samples[name]), summary[name].sd, 0.1 * spread, name);
    }
    expectNear(samples.total[0], samples.mu_1[0] + samples.mu_2[0], 1e-6);
    expect(validity).toMatchObject({ verdict: "pass", reasons: [] });
  });

  test("gives its density in the user's units", async () => {
    const peak = -Math.log(Math.PI) - Math.log(10 * Math.sqrt(2 * Math.PI));
    expectNear(await model.logProb({ mu: [0.5, -1], rate: 100 }, observation), peak, 0.3);
    const outside = [0.5, 2e4].map((rate) => ({ mu_1: 0, mu_2: 0, rate }));
    expect([...(await model.logProb([...outside, { mu: [3e38, 0], rate: 5 }], observation))]).toEqual(
      Array(3).fill(-Infinity),
    );
  });

  test.each([
    ["ordinary values that cannot occur together", { echo: -1 }, /echo/],
    ["a constant that changed", { constant: 8 }, /constant/],
    ["a negative count", { count: -50 }, /count/],
    ["a value far outside", { reading: [1, 3e38] }, /reading_2/],
  ])("fails %s", async (_, change, reason) => {
    const { validity } = await model.infer({ ...observation, ...change });
    expect(validity.verdict).toBe("fail");
    expect(validity.reasons[0]).toMatch(reason);
    expect(validity.checks.typicality.fields).toContain(Object.keys(change)[0]);
  });

  test("blames no sound field for a broken one, and warns of a fraction among whole numbers", async () => {
    const validityAt = async (change) => (await model.infer({ ...observation, ...change })).validity;
    expect((await validityAt({ count: 1e7 })).checks.typicality.fields).toEqual(["count"]);
    expect(await validityAt({ count: 100.5 })).toMatchObject({
      verdict: "warn",
      reasons: [
        expect.stringMatching(/whole numbers for count/),
        expect.stringMatching(/posterity refine .* robust-snl$/),
      ],
    });
  });

  test("has a joint region of the exact size, which grows with the level", async () => {
    // In three dimensions, 90% of a Gaussian lies within 2.5 sds, and 99.9% within 4.03.
    const at = (sds) => ({ mu: [0.5 + sds * Math.SQRT1_2, -1], rate: 100 });
    expect(await model.inRegion([at(0), at(2.1), at(2.9), { mu: [0.5, -1], rate: 0.5 }], observation)).toEqual([
      true,
      true,
      false,
      false,
    ]);
    expect(await model.inRegion(at(2.9), observation, { level: 0.999 })).toBe(true);
    expect(await model.inRegion([at(9), { mu: [0, 0], rate: 0.5 }], observation, { level: 0.999999 })).toEqual([
      true,
      false,
    ]);
  });

  test("has uniform typicality p-values on fresh simulations", async () => {
    const { problem } = await locate(folder);
    const pValues = [];
    for (const fresh of freshSimulations(problem, 2000, 5)) {
      pValues.push((await model.infer(fresh.observation, { draws: 0 })).validity.checks.typicality.pValue);
    }
    for (const level of [0.01, 0.1, 0.5]) {
      const error = Math.sqrt(level * (1 - level) * (1 / 2000 + 1 / model.manifest.calibration.simulations));
      expectNear(mean(pValues.map((p) => Number(p <= level))), level, 4 * error);
    }
  });
});
