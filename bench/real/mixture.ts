import { beta, createRandom, defineProblem, fromDraws, scalar, set, truncatedNormal, vector } from "posterity/training";

const { normal } = createRandom(1);
const pairs = Array.from({ length: 200_000 }, () => [normal(0, 2), normal(0, 2)]);

export default defineProblem({
  name: "mixture",
  parameters: {
    ...fromDraws({ mu_1: pairs.map((pair) => Math.min(...pair)), mu_2: pairs.map((pair) => Math.max(...pair)) }),
    sigma: vector(2, truncatedNormal(0, 2, { low: 0 })),
    weight: beta(5, 5),
  },
  observation: { points: set({ y: scalar() }, { min: 1000, max: 1000 }) },
  simulate: ({ mu_1, mu_2, sigma, weight }, random) => ({
    points: Array.from({ length: 1000 }, () => ({
      y: random.bernoulli(weight) ? random.normal(mu_1, sigma[0]) : random.normal(mu_2, sigma[1]),
    })),
  }),
});
