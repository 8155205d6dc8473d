import { defineProblem, gamma, scalar } from "posterity/problem";

export default defineProblem({
  name: "counts",
  parameters: { rate: gamma(3, 0.5) },
  observation: { count: scalar() },
  simulate: ({ rate }, random) => ({ count: random.poisson(rate) }),
});
