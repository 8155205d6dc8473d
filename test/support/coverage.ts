import { sampleParameters } from "../../problem/priors/joint.ts";
import { createRandom } from "../../training/index.ts";
import { expectNear } from "./statistics.ts";

export function freshSimulations(problem, count, seed) {
  const random = createRandom(seed);
  return Array.from({ length: count }, () => {
    const parameters = sampleParameters(problem.parameters, random);
    const collections = Object.entries(problem.observation).filter(([, field]) => field.fields);
    const sizes = Object.fromEntries(collections.map(([name, { min, max }]) => [name, random.integer(min, max)]));
    return { parameters, observation: problem.simulate(parameters, random, { sizes }) };
  });
}

/**
 * Coverage varies with the test set and with the 70% of the calibration set that sets thresholds, so the standard error counts both. Four of them
 * allow for the number of quantities and levels. Returns the share of verdicts that are not `pass`.
 */
export async function expectCoverage(model, problem, truthOf, count = 4000) {
  const simulations = freshSimulations(problem, count, 20_261);
  let flagged = 0;
  for (const level of [0.5, 0.9, 0.99]) {
    const hits = {};
    for (const { parameters, observation } of simulations) {
      const { intervals, validity, region } = await model.infer(observation, { draws: 0, level });
      if (level === 0.5 && validity.verdict !== "pass") flagged++;
      if (region && level === 0.9)
        hits.region = (hits.region ?? 0) + Number((await model.logProb(parameters, observation)) >= region.minLogProb);
      for (const [name, value] of Object.entries(truthOf(parameters))) {
        const { lower, upper } = intervals[name];
        hits[name] = (hits[name] ?? 0) + Number(value >= (lower ?? -Infinity) && value <= (upper ?? Infinity));
      }
    }
    const error = Math.sqrt(level * (1 - level) * (1 / count + 1 / (0.7 * model.manifest.calibration.simulations)));
    for (const [name, covered] of Object.entries(hits)) expectNear(covered / count, level, 4 * error, name);
  }
  return flagged / count;
}
