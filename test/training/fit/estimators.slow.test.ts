/** The part of the conformance suite that trains, or has many parameters. */
import jStat from "jstat";
import { expect, test } from "vitest";
import { loadModel } from "../../../runtime/node.ts";
import { ESTIMATORS, STANDALONE_ESTIMATORS } from "../../../training/fit/estimators/registry.ts";
import { defineProblem, normal, scalar, train } from "../../../training/index.ts";
import { buildExported, expectFaithfulExport } from "../../support/estimators.ts";
import { expectNear, kolmogorov, mean } from "../../support/statistics.ts";

test.each(Object.keys(ESTIMATORS))(
  "%s, with 50 parameters, has an export that equals the network at any size and keeps the bounds",
  async (name) => {
    const exported = await buildExported(ESTIMATORS[name], 50);
    await expectFaithfulExport(exported, 50).finally(exported.posterior.release);
  },
);

// The sign of theta is lost, so the posterior has two modes: |theta| is N(x / 1.04, SPREAD²), with either sign.
const problem = defineProblem({
  name: "folded",
  parameters: { theta: normal(0, 1) },
  observation: { x: scalar() },
  simulate: ({ theta }, random) => ({ x: random.normal(Math.abs(theta), 0.2) }),
});
const SPREAD = Math.sqrt(0.04 / 1.04);
const DRAWS = 1000;
/** Some 150 of the simulations lie near the rarer x. This is the error of a mean over those and the draws, in sds. */
const ERROR = Math.sqrt(1 / 150 + 1 / DRAWS);
/** An affine map of one normal value is normal, so the best that this can learn is the posterior's mean and variance. */
const ONLY_GAUSSIAN = "coupling-affine";

/** The distribution of |theta| that an estimator should reach. Both signs are equally likely. */
function findTarget(estimator, x) {
  const rms = Math.hypot(x / 1.04, SPREAD);
  const [centre, spread] = estimator === ONLY_GAUSSIAN ? [0, rms] : [x / 1.04, SPREAD];
  const { cdf, pdf } = jStat.normal;
  return {
    rms,
    spread,
    cdf: (size) => cdf(size, centre, spread) - cdf(-size, centre, spread),
    logProb: (theta) => Math.log((pdf(theta, centre, spread) + pdf(-theta, centre, spread)) / 2),
  };
}

test.each(Object.keys({ ...ESTIMATORS, ...STANDALONE_ESTIMATORS }))(
  "%s learns a posterior that no linear fit gives, with intervals and checks",
  async (estimator) => {
    const model = await loadModel(
      (await train(problem, { estimator, simulations: 3000, calibration: 100, effort: "quick" })).files,
    );
    for (const x of [0.8, 1.6]) {
      const target = findTarget(estimator, x);
      const { samples, intervals, validity } = await model.infer({ x }, { draws: DRAWS, seed: 1, level: 0.8 });
      const rms = Math.sqrt(mean(samples.theta.map((value) => value * value)));
      expectNear(rms, target.rms, Math.min(0.2, 4 * ERROR * target.spread), "root mean square");
      expect(kolmogorov(samples.theta.map(Math.abs), target.cdf) / Math.sqrt(DRAWS)).toBeLessThan(2.2 * ERROR);
      expectNear(mean(samples.theta.map((value) => Number(value > 0))), 0.5, 3 * ERROR * 0.5, "positive share");
      expect(intervals.theta.lower).toBeLessThan(-x / 2);
      expect(intervals.theta.upper).toBeGreaterThan(x / 2);
      // A right posterior's p-value is uniform, so one of all these falls this low about once in 30 seeds.
      if (estimator !== ONLY_GAUSSIAN) expect(validity.checks.local.pValue).toBeGreaterThan(0.002);
    }
    const densities = model.logProb([{ theta: 1 }, { theta: -1 }], { x: 1 });
    if (model.manifest.estimator.capabilities.density)
      for (const density of await densities) expectNear(density, findTarget(estimator, 1).logProb(1), 3 * ERROR);
    else await expect(densities).rejects.toThrow(/no density/);
    expect((await model.infer({ x: 1e4 }, { draws: 0 })).validity.verdict).toBe("fail");
  },
);
