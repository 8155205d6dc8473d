/** The part of the conformance suite that trains. */
import { expect, test } from "vitest";
import { loadModel } from "../../../runtime/node.ts";
import { ESTIMATORS, STANDALONE_ESTIMATORS } from "../../../training/fit/estimators/registry.ts";
import { defineProblem, normal, scalar, train } from "../../../training/index.ts";
import { expectNear, mean } from "../../support/statistics.ts";

test.each(Object.keys({ ...ESTIMATORS, ...STANDALONE_ESTIMATORS }))(
  "%s learns a posterior that no linear fit gives, with intervals and checks",
  async (estimator) => {
    // The sign of theta is lost, so the posterior has two modes, near ±x.
    const problem = defineProblem({
      name: "folded",
      parameters: { theta: normal(0, 1) },
      observation: { x: scalar() },
      simulate: ({ theta }, random) => ({ x: random.normal(Math.abs(theta), 0.2) }),
    });
    const model = await loadModel(
      (await train(problem, { estimator, simulations: 3000, calibration: 100, effort: "quick" })).files,
    );
    for (const x of [0.8, 1.6]) {
      const { samples, intervals, validity } = await model.infer({ x }, { seed: 1, level: 0.8 });
      expectNear(
        Math.sqrt(mean(samples.theta.map((value) => value * value))),
        Math.sqrt((x / 1.04) ** 2 + 0.04 / 1.04),
        0.2,
      );
      expect(intervals.theta.lower).toBeLessThan(-x / 2);
      expect(intervals.theta.upper).toBeGreaterThan(x / 2);
      expect(validity.checks.local.pValue).toBeGreaterThan(0);
    }
    const density = model.logProb({ theta: 1 }, { x: 1 });
    if (model.manifest.estimator.capabilities.density) expect(await density).toBeGreaterThan(-2);
    else await expect(density).rejects.toThrow(/no density/);
    expect((await model.infer({ x: 1e4 }, { draws: 0 })).validity.verdict).toBe("fail");
  },
);
