/** Each estimator against posteriors that are known exactly: the checks of the BayesFlow and ConDiSim papers' tasks. */
import { CholeskyDecomposition, inverse, Matrix } from "ml-matrix";
import { loadModel } from "posterity";
import { createRandom, defineProblem, normal, type TrainOptions, train, uniform, vector } from "posterity/training";
import { computeCovariance } from "../numerics/covariance.ts";
import { createRows, range } from "../numerics/rows.ts";
import { computeMean } from "../numerics/statistics.ts";

const D = 5;
const OBSERVATIONS = 100;
const DRAWS = 5000;
const noise = new Matrix(range(D).map((i) => range(D).map((j) => 0.5 ** Math.abs(i - j))));
const precision = Matrix.eye(D).add(inverse(noise));
const gain = inverse(precision).mmul(inverse(noise));

/** A correlated Gaussian, and a parameter that the simulator ignores, whose posterior is its uniform prior. */
const problem = defineProblem({
  name: "exact",
  parameters: { mu: vector(D, normal(0, 1)), unused: uniform(0, 1) },
  observation: { x: vector(D) },
  simulate: ({ mu }, random) => ({ x: random.multivariateNormal(mu, noise.to2DArray()) }),
});

function logDet(matrix: Matrix): number {
  const root = new CholeskyDecomposition(matrix.clone().add(matrix.transpose()).div(2)).lowerTriangularMatrix;
  return 2 * root.diag().reduce((sum, value) => sum + Math.log(value), 0);
}

async function measure(
  estimator: TrainOptions["estimator"],
): Promise<{ divergence: number; mean: number; sd: number }> {
  const model = await loadModel(
    (await train(problem, { estimator, simulations: 10_000, calibration: 100, effort: "quick" })).files,
  );
  const random = createRandom(2);
  const results = [];
  for (let seed = 0; seed < OBSERVATIONS; seed++) {
    const x = random.multivariateNormal(problem.parameters.mu.sample(random), noise.to2DArray());
    const { samples = {}, summary } = await model.infer({ x }, { draws: DRAWS, seed });
    const { mean, covariance } = computeCovariance(
      ...range(D).map((j) => createRows(DRAWS, 1, samples[`mu_${j + 1}`])),
    );
    const error = Matrix.columnVector(mean).sub(gain.mmul(Matrix.columnVector(x)));
    const ratio = precision.mmul(covariance);
    const divergence =
      (ratio.trace() - D + error.dot(precision.mmul(error)) - logDet(precision) - logDet(covariance)) / 2;
    results.push({ divergence, ...summary.unused });
  }
  return {
    divergence: computeMean(results.map(({ divergence }) => divergence)),
    mean: computeMean(results.map(({ mean }) => mean)),
    sd: computeMean(results.map(({ sd }) => sd)),
  };
}

console.log("| Estimator | Gaussian KL | Unused: mean | Unused: sd |\n| --- | --- | --- | --- |");
for (const estimator of ["mixture", "autoregressive", "coupling", "coupling-affine", "diffusion"] as const) {
  const { divergence, mean, sd } = await measure(estimator);
  console.log(`| \`${estimator}\` | ${[divergence, mean, sd].map((value) => value.toFixed(3)).join(" | ")} |`);
  if (!(divergence < 0.05 && Math.abs(mean - 0.5) < 0.05 && Math.abs(sd - 0.289) < 0.03)) process.exitCode = 1;
}
