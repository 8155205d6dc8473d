/** θ ~ N(0, I₂) and x ~ N(θ, I₂). Each q has the right mean, and v times the right covariance of ½. */
import { expect, test } from "vitest";
import { defineProblem, normal, scalar, train } from "../../../training/index.ts";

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
