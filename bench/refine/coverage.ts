/** The covariance toy of Rousset, Leblois, Estoup and Marin, in two dimensions where theirs has five, at one fixed truth. */
import { createRandom, defineProblem, refine, uniform, vector } from "posterity/training";
import { range } from "../../numerics/rows.ts";
import { computeMean } from "../../numerics/statistics.ts";
import { printTable } from "../print.ts";

const [POINTS, DATASETS] = [50, 50];
const TRUTH = { first: 1, link: 0.5, second: 0.8 };
const problem = defineProblem({
  name: "covariance",
  parameters: { first: uniform(0.2, 3), link: uniform(-2, 2), second: uniform(0.2, 3) },
  observation: { moments: vector(3) },
  simulate({ first, link, second }, random) {
    const points = range(POINTS)
      .map(() => random.normal())
      .map((z) => [first * z, link * z + second * random.normal()]);
    return {
      moments: [
        [0, 0],
        [0, 1],
        [1, 1],
      ].map(([i, j]) => computeMean(points.map((point) => point[i] * point[j]))),
    };
  },
});

export async function coverage(): Promise<void> {
  const covered: number[][] = [[], [], []];
  for (const seed of range(DATASETS)) {
    const observation = await problem.simulate(TRUTH, createRandom(1000 + seed), { sizes: {} });
    const { intervals, refinement } = await refine(problem, observation, {
      method: "summary-likelihood",
      level: 0.95,
      seed,
    });
    for (const [k, each] of [intervals, refinement.diagnostics.profile, refinement.diagnostics.bartlett].entries())
      for (const [name, truth] of Object.entries(TRUTH)) {
        const { lower, upper } = (each as typeof intervals)[name];
        covered[k].push(Number(truth >= (lower ?? -Infinity) && truth <= (upper ?? Infinity)));
      }
    console.error(seed, covered.map(computeMean).join(" "), refinement.converged);
  }
  printTable(["Reported", "Profile", "Bartlett"], [covered.map((each) => computeMean(each).toFixed(3))]);
}
