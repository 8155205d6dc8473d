/** The Ornstein–Uhlenbeck task of Hikida et al. (2025): multilevel training, beside the same costly runs alone. */
import { loadModel } from "posterity";
import { createRandom, defineProblem, type Random, train, uniform, vector } from "posterity/training";
import { range } from "../numerics/rows.ts";
import { computeMean } from "../numerics/statistics.ts";
import { printTable } from "./print.ts";

const READ_AT = [0, 3, 10, 31, 99];
const SEEDS = [1, 2, 3];
const noiseFrom = (random: Random): number[] => range(100).map(() => random.normal());

const problem = defineProblem({
  name: "ornstein-uhlenbeck",
  parameters: { gamma: uniform(0.1, 1), mu: uniform(0.1, 3), sigma: uniform(0.1, 0.6) },
  observation: { x: vector(READ_AT.length) },
  simulate({ gamma, mu, sigma }, random) {
    const path = [2];
    for (const [t, u] of noiseFrom(random).entries())
      path.push(path[t] + gamma * (mu - path[t]) + sigma * Math.sqrt(0.1) * u);
    return { x: READ_AT.map((t) => path[t + 1]) };
  },
  approximations: [
    ({ gamma, mu, sigma }, random) => {
      const noise = noiseFrom(random);
      return { x: READ_AT.map((t) => mu + (sigma * noise[t]) / Math.sqrt(2 * gamma)) };
    },
  ],
});

const random = createRandom(9);
const truths = range(1000).map(() => ({
  gamma: random.uniform(0.1, 1),
  mu: random.uniform(0.1, 3),
  sigma: random.uniform(0.1, 0.6),
}));
const observations = await Promise.all(truths.map((truth) => problem.simulate(truth, random, { sizes: {} })));

async function densities(simulations: number, cheapSimulations?: number): Promise<string> {
  const means: string[] = [];
  for (const seed of SEEDS) {
    console.warn(`${simulations} costly and ${cheapSimulations ?? 0} cheap, seed ${seed}…`);
    const model = await loadModel(
      (await train(problem, { simulations, cheapSimulations, calibration: 50, effort: "quick", seed })).files,
    );
    const values: number[] = [];
    for (const [i, truth] of truths.entries()) values.push(await model.logProb(truth, observations[i]));
    means.push(computeMean(values).toFixed(2));
  }
  return means.join(", ");
}

printTable(
  ["Costly runs", "Alone", "With 1,000 cheap ones"],
  [
    ["100", await densities(100), await densities(100, 1000)],
    ["10", "too few to train on", await densities(10, 1000)],
  ],
);
