import { defineProblem, normal, scalar } from "posterity/problem";

/** One of the eight schools. The prior must be wide enough to hold the population. */
export default defineProblem({
  name: "school",
  parameters: { theta: normal(0, 30) },
  observation: { y: scalar(), sigma: scalar({ given: true }) },
  design: (random) => ({ sigma: random.uniform(5, 20) }),
  simulate: ({ theta }, random, { given }) => ({ y: random.normal(theta, given.sigma) }),
});
