import { expect, test } from "vitest";
import { cluttered, exactCluttered } from "../../../bench/questions/problems.ts";
import { loadModel } from "../../../runtime/node.ts";
import { check, defineProblem, normal, train, vector } from "../../../training/index.ts";
import { expectAllNear, expectNear, mean } from "../../support/statistics.ts";

test("among 50 useless summary statistics it finds the useful ones, says that it gives marginals, and is checked by marginal", async () => {
  const exact = exactCluttered(1, 9);
  expectAllNear(
    [exact.mean.mean, exact.mean.sd ** 2, exact.variance.mean, exact.variance.sd ** 2],
    [0.9091, 0.0904, 0.9943, 0.1412],
    1e-4,
  );
  const { files } = await train(cluttered, { estimator: "forest", simulations: 1000, calibration: 500 });
  const observation = { useful: [1, 1, 0.6, 2, 1.6, 1.6, 2.6, 1, 0.6, 0.6, 0.6], noise: Array(50).fill(0.5) };
  const answer = await (await loadModel(files)).infer(observation);
  expect(answer.marginalsOnly).toBe(true);
  expect(answer.region).toBeUndefined();
  for (const name of ["mean", "variance"]) expectNear(answer.summary[name].mean, exact[name].mean, exact[name].sd / 2);

  const { checks, html } = await check(files, { problem: cluttered, simulations: 100 });
  expect(checks.expectedCoverage).toBeUndefined();
  const { importance, outOfBag } = checks.forest.figures;
  expect(importance).toHaveLength(61);
  expect(importance.slice(0, 5).every(([name]) => name.startsWith("useful"))).toBe(true);
  // The exact posterior leaves 1/11 of the mean's variance.
  expectNear(outOfBag.mean, 1 / 11, 0.06);
  expect(await html()).toMatch(/Out-of-bag error.*noise_50/s);
});

test("with only noise it gives the prior back, and fails its test for that", async () => {
  const problem = defineProblem({
    name: "noise",
    parameters: { theta: normal(0, 1) },
    observation: { x: vector(4) },
    simulate: (_, random) => ({ x: [0, 1, 2, 3].map(() => random.uniform()) }),
  });
  const model = await loadModel(
    (await train(problem, { estimator: "forest", simulations: 2000, calibration: 500 })).files,
  );
  const draws = [];
  for (let i = 1; i <= 40; i++)
    draws.push(
      ...(await model.infer({ x: [2, 3, 5, 7].map((k) => (i * Math.sqrt(k)) % 1) }, { draws: 200, seed: i })).samples
        .theta,
    );
  expectNear(mean(draws), 0, 0.1);
  expectNear(mean(draws.map((value) => value * value)), 1, 0.2);
  expect(model.manifest.test.findings.join()).toMatch(/merely returns the prior/);
});
