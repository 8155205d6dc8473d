import { defineProblem, logUniform, scalar, set } from "posterity/problem";

export default defineProblem({
  name: "misra1a",
  parameters: { b1: logUniform(50, 1000), b2: logUniform(1e-4, 1e-2), sigma: logUniform(0.03, 3) },
  observation: { points: set({ x: scalar({ given: true }), y: scalar() }, { min: 10, max: 60 }) },
  design: (random, { sizes }) => ({
    points: Array.from({ length: sizes.points }, () => ({ x: random.uniform(0, 1000) })),
  }),
  simulate: ({ b1, b2, sigma }, random, { given }) => ({
    points: given.points.map(({ x }) => ({ y: random.normal(b1 * (1 - Math.exp(-b2 * x)), sigma) })),
  }),
});
