import { defineProblem, logUniform, scalar, set } from "posterity/problem";

export default defineProblem({
  name: "eckerle4",
  parameters: {
    b1: logUniform(0.3, 10),
    b2: logUniform(2, 20),
    b3: logUniform(430, 470),
    sigma: logUniform(0.001, 0.1),
  },
  observation: { points: set({ x: scalar({ given: true }), y: scalar() }, { min: 10, max: 60 }) },
  design: (random, { sizes }) => ({
    points: Array.from({ length: sizes.points }, () => ({ x: random.uniform(390, 510) })),
  }),
  simulate: ({ b1, b2, b3, sigma }, random, { given }) => ({
    points: given.points.map(({ x }) => ({
      y: random.normal((b1 / b2) * Math.exp(-0.5 * ((x - b3) / b2) ** 2), sigma),
    })),
  }),
});
