import { expect, test } from "vitest";
import twoMoons from "../../models/two-moons/problem.ts";
import { loadModel } from "../../runtime/node.ts";
import { train } from "../../training/index.ts";
import { expectCoverage, freshSimulations } from "../support/coverage.ts";
import { expectNear, mean } from "../support/statistics.ts";

const trained = async (problem, options) => loadModel((await train(problem, { ...options })).files);

test("an undertrained model still covers, and says that it is inaccurate", async () => {
  const model = await trained(twoMoons, { simulations: 50, calibration: 4000, effort: "quick" });
  const flagged = await expectCoverage(model, twoMoons, ({ theta }) => ({ theta_1: theta[0], theta_2: theta[1] }));
  expect(flagged).toBeGreaterThan(0.5);
  expect(model.manifest.test.passed).toBe(false);

  const results = [];
  for (const { parameters, observation } of freshSimulations(twoMoons, 3000, 9)) {
    const { summary, intervals } = await model.infer(observation, { draws: 0 });
    const { lower, upper } = intervals.theta_1;
    results.push({ width: summary.theta_1.sd, covered: lower <= parameters.theta[0] && parameters.theta[0] <= upper });
  }
  results.sort((a, b) => a.width - b.width);
  for (let start = 0; start < 3000; start += 600)
    expectNear(
      mean(results.slice(start, start + 600).map(({ covered }) => Number(covered))),
      0.9,
      3.5 * Math.sqrt(0.09 * (1 / 600 + 1 / 560)),
    );
});

test("the same seed gives the same bundle, and another seed another", async () => {
  const options = { simulations: 200, calibration: 100, effort: "quick" };
  const [first, again, other] = [
    await train(twoMoons, options),
    await train(twoMoons, options),
    await train(twoMoons, { ...options, seed: 2 }),
  ];
  expect(again.manifest).toEqual(first.manifest);
  expect(other.manifest.version).not.toBe(first.manifest.version);
});
