import { defineProblem, logNormal, solveOde, truncatedNormal, vector } from "posterity/training";

const YEARS = Array.from({ length: 21 }, (_, t) => t);

export default defineProblem({
  name: "lynx-hare",
  parameters: {
    alpha: truncatedNormal(1, 0.5, { low: 0 }),
    beta: truncatedNormal(0.05, 0.05, { low: 0 }),
    gamma: truncatedNormal(1, 0.5, { low: 0 }),
    delta: truncatedNormal(0.05, 0.05, { low: 0 }),
    start: vector(2, logNormal(Math.log(10), 1)),
    sigma: vector(2, logNormal(-1, 1)),
  },
  observation: { hare: vector(YEARS.length), lynx: vector(YEARS.length) },
  simulate: ({ alpha, beta, gamma, delta, start, sigma }, random) => {
    const states = solveOde((_, [u, v]) => [(alpha - beta * v) * u, (delta * u - gamma) * v], start, YEARS);
    const pelts = states.map((state) => state.map((size, k) => random.logNormal(Math.log(size), sigma[k])));
    return { hare: pelts.map(([hare]) => hare), lynx: pelts.map(([, lynx]) => lynx) };
  },
});
