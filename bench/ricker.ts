/** The Ricker population model of the BayesFlow paper (Radev et al. 2020), beside that paper's figures. */

import { loadModel } from "posterity";
import { createRandom, defineProblem, scalar, series, train, uniform } from "posterity/training";
import { range } from "../numerics/rows.ts";
import { computeMean } from "../numerics/statistics.ts";
import { sampleParameters } from "../problem/priors/joint.ts";

/** Many simulations and few passes over them, as the paper trains on fresh ones throughout. */
const TRAINING = { simulations: 100_000, effort: "quick" } as const;
const TESTS = 500;
const DRAWS = 1000;
/** R² and calibration error. */
const PAPER: Record<string, [number, number]> = { r: [0.98, 0.017], sigma: [0.919, 0.013], rho: [0.996, 0.084] };

const problem = defineProblem({
  name: "ricker",
  parameters: { r: uniform(1, 90), sigma: uniform(0.05, 0.7), rho: uniform(0, 15), unused: uniform(0, 1) },
  observation: { counts: series({ x: scalar() }, { min: 100, max: 500 }) },
  simulate: ({ r, sigma, rho }, random, { sizes }) => {
    // The paper does not give the first population, so it is 1.
    let logSize = 0;
    const counts = range(sizes.counts).map(() => {
      const x = random.poisson(rho * Math.exp(logSize));
      logSize += Math.log(r) - Math.exp(logSize) + random.normal(0, sigma);
      return { x };
    });
    return { counts };
  },
});

const model = await loadModel((await train(problem, { ...TRAINING, reporter: { note: console.error } })).files);
const random = createRandom(2);
const cases: Record<string, { truth: number; estimate: number; rank: number }>[] = [];
for (let seed = 0; seed < TESTS; seed++) {
  const truths = sampleParameters(problem.parameters, random) as Parameters<typeof problem.simulate>[0];
  const { samples = {}, summary } = await model.infer(
    await problem.simulate(truths, random, { sizes: { counts: 500 } }),
    { draws: DRAWS, seed },
  );
  const entries = Object.entries(truths).map(([name, truth]) => {
    const rank = samples[name].filter((draw) => draw < truth).length / DRAWS;
    return [name, { truth, estimate: summary[name].mean, rank }];
  });
  cases.push(Object.fromEntries(entries));
}

console.log("| Parameter | R² | Paper | Calibration error | Paper |\n| --- | --- | --- | --- | --- |");
for (const name of Object.keys(problem.parameters)) {
  const results = cases.map((each) => each[name]);
  const centre = computeMean(results.map(({ truth }) => truth));
  const explained =
    1 -
    computeMean(results.map(({ truth, estimate }) => (truth - estimate) ** 2)) /
      computeMean(results.map(({ truth }) => (truth - centre) ** 2));
  // Of the network's own central intervals, not of the conformal ones.
  const errors = range(100)
    .map((i) => (i + 0.5) / 100)
    .map((level) => Math.abs(computeMean(results.map(({ rank }) => Number(Math.abs(2 * rank - 1) <= level))) - level));
  const figures = [explained, PAPER[name]?.[0], errors.sort((a, b) => a - b)[50], PAPER[name]?.[1]];
  console.log(`| \`${name}\` | ${figures.map((figure) => figure?.toFixed(3) ?? "").join(" | ")} |`);
}
