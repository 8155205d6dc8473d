/** How long a whole training takes on a series, beside the same numbers declared as a vector. */
import { defineProblem, type Problem, type Random, scalar, series, train, uniform, vector } from "posterity/training";
import { range } from "../numerics/rows.ts";
import { printTable } from "./print.ts";

const LENGTH = 200;
const parameters = { r: uniform(1, 90), sigma: uniform(0.05, 0.7), rho: uniform(0, 15) };

/** Ricker's model. Its state is hidden, so Fisher scoring cannot spare the summary network any of its training. */
function countsOf({ r, sigma, rho }: Record<keyof typeof parameters, number>, random: Random): number[] {
  let logSize = 0;
  return range(LENGTH).map(() => {
    const count = random.poisson(rho * Math.exp(logSize));
    logSize += Math.log(r) - Math.exp(logSize) + random.normal(0, sigma);
    return count;
  });
}

const problems: Problem[] = [
  defineProblem({
    name: "vector",
    parameters,
    observation: { x: vector(LENGTH) },
    simulate: (theta, random) => ({ x: countsOf(theta, random) }),
  }),
  defineProblem({
    name: "series",
    parameters,
    observation: { counts: series({ x: scalar() }, { min: LENGTH, max: LENGTH }) },
    simulate: (theta, random) => ({ counts: countsOf(theta, random).map((x) => ({ x })) }),
  }),
];

const seconds: number[] = [];
for (const problem of problems) {
  const started = performance.now();
  await train(problem, { simulations: 10_000, reporter: { note: console.error } });
  seconds.push((performance.now() - started) / 1000);
}
printTable(
  ["Declared as a", "Training, s", "Times the vector"],
  problems.map(({ name }, i) => [name, seconds[i].toFixed(0), (seconds[i] / seconds[0]).toFixed(1)]),
);
