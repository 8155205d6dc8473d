/** θ ~ N(0, I₂) and x ~ N(θ, I₂). Each q has the right mean, and v times the right covariance of ½. */
import * as tf from "@tensorflow/tfjs";
import { expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { createRows } from "../../../numerics/rows.ts";
import { coveragePenalty, PENALTY_DRAWS } from "../../../training/fit/coverage-penalty.ts";
import { holdOut, minimise } from "../../../training/fit/optimise/minimise.ts";
import { defineProblem, normal, scalar, train } from "../../../training/index.ts";
import { detach } from "../../../training/tensors/ops.ts";
import { Weights } from "../../../training/tensors/weights.ts";
import { engine } from "../../support/graphs.ts";
import { expectNear } from "../../support/statistics.ts";

test("train takes the penalty for an estimator with a density, and refuses it for one without", async () => {
  const problem = defineProblem({
    name: "penalised",
    parameters: { mu: normal(0, 1) },
    observation: { x: scalar() },
    simulate: ({ mu }, random) => ({ x: random.normal(mu ** 3, 0.5) }),
  });
  const options = { simulations: 300, calibration: 100, effort: "quick", estimator: "autoregressive" };
  const [plain, penalised] = [await train(problem, options), await train(problem, { ...options, coveragePenalty: 5 })];
  expect(penalised.manifest.provenance.coveragePenalty).toBe(5);
  expect(penalised.manifest.files["sampler.onnx"]).not.toBe(plain.manifest.files["sampler.onnx"]);
  await expect(train(problem, { ...options, estimator: "diffusion", coveragePenalty: 5 })).rejects.toThrow(
    /needs an estimator with a density/,
  );
  await expect(train(problem, { coveragePenalty: -1 })).rejects.toThrow(/0 or more/);
});

const generator = createGenerator(1);
/** `offsets` are θ − x/2, with the two coordinates first. */
const logQ = (offsets, logV) => offsets.square().sum(0).mul(logV.neg().exp()).add(logV).neg();

/** Trains log v alone, from v = 0.25. */
async function trainedV(likelihood, penalty) {
  const weights = new Weights(generator);
  const logV = weights.declare([1, 1], { offset: () => Math.log(0.25) });
  const loss = (offsets, noise) => {
    const [jitter, z] = tf.split(noise, [1, 2 * PENALTY_DRAWS]);
    const draws = detach(z.reshape([2, PENALTY_DRAWS, -1]).mul(logV().exp().div(2).sqrt()));
    const logProbs = logQ(tf.concat([offsets.expandDims(1), draws], 1), logV());
    return coveragePenalty(logProbs, jitter.squeeze([0]))
      .mul(penalty)
      .sub(logProbs.slice([0], [1]).squeeze([0]).mul(likelihood));
  };
  const offsets = createRows(
    20_000,
    2,
    generator.normals(40_000).map((z) => z * Math.SQRT1_2),
  );
  const objective = { weights, loss, noise: 1 + 2 * PENALTY_DRAWS };
  const schedule = { steps: 400, batch: 128, rate: 0.03, decay: 0 };
  return Math.exp((await minimise({ engine, objective, ...holdOut([offsets]), schedule, seed: 1 })).values[0][0]);
}

test("the penalty alone widens an overconfident q, and beside the log loss it keeps coverage", async () => {
  expect(await trainedV(0, 5)).toBeGreaterThan(0.95);
  expectNear(await trainedV(1, 0), 1, 0.05);
  expect(1 - 0.1 ** (await trainedV(1, 5))).toBeGreaterThan(0.88);
});
