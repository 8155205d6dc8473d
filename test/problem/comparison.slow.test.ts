import { expect, test } from "vitest";
import { loadModel } from "../../runtime/node.ts";
import { defineComparison, defineProblem, normal, scalar, train } from "../../training/index.ts";
import { expectNear } from "../support/statistics.ts";

const shifted = (name, centre, more = {}) =>
  defineProblem({
    name,
    parameters: { theta: normal(centre, 0.6) },
    observation: { x: scalar() },
    simulate: ({ theta }, random) => ({ x: random.normal(theta, 0.8) }),
    ...more,
  });

test("a trained comparison gives the exact probabilities and Bayes factors, a set, and says when none fits", async () => {
  const problem = defineComparison({
    name: "sides",
    problems: [shifted("left", -1), shifted("right", 1)],
    weights: [3, 1],
  });
  const model = await loadModel(
    (await train(problem, { simulations: 8000, calibration: 1000, effort: "quick" })).files,
  );
  for (const x of [-0.5, 0.5, 1]) {
    const { comparison } = await model.infer({ x });
    // About four standard errors of a log odds that is learned from a thousand nearby simulations.
    expectNear(Math.log(comparison.bayesFactors.right.left), 2 * x, 0.3);
    expectNear(comparison.probabilities.right, 1 / (1 + 3 * Math.exp(-2 * x)), 0.06);
  }
  const setAt = async (x) => (await model.infer({ x }, { level: 0.95 })).categories.model.set;
  expect([await setAt(-2), await setAt(0.55)]).toEqual([["left"], ["left", "right"]]);
  expect((await model.infer({ x: 9 })).validity).toMatchObject({
    verdict: "fail",
    checks: { typicality: { fields: ["x"] } },
  });
});
