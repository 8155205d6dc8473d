import { defineProblem, logUniform, scalar, set, uniform } from "posterity/problem";

/** It is trained on points that are scattered at random, and so never sees an even, a logarithmic or a replicated design. */
export default defineProblem({
  name: "curve",
  parameters: { amplitude: uniform(0.5, 5), rate: logUniform(0.1, 10), background: uniform(-1, 1) },
  observation: {
    points: set({ t: scalar({ given: true }), dy: scalar({ given: true }), y: scalar() }, { min: 5, max: 200 }),
  },
  design(random, { sizes }) {
    const [isLogarithmic, error] = [random.bernoulli(0.5), random.logUniform(0.02, 0.5)];
    return {
      points: Array.from({ length: sizes.points }, () => ({
        t: isLogarithmic ? random.logUniform(0.01, 10) : random.uniform(0, 10),
        dy: error * random.logUniform(0.5, 2),
      })),
    };
  },
  simulate: ({ amplitude, rate, background }, random, { given }) => ({
    points: given.points.map(({ t, dy }) => ({ y: random.normal(background + amplitude * Math.exp(-rate * t), dy) })),
  }),
});
