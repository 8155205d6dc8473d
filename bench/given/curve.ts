import { defineProblem, logUniform, scalar, set, uniform } from "posterity/problem";

export default defineProblem({
  name: "curve",
  parameters: { amplitude: uniform(0.5, 5), rate: logUniform(0.1, 10), background: uniform(-1, 1) },
  observation: {
    points: set({ t: scalar({ given: true }), dy: scalar({ given: true }), y: scalar() }, { min: 5, max: 200 }),
  },
  design(random, { sizes }) {
    const [n, end, error] = [sizes.points, random.uniform(3, 10), random.logUniform(0.02, 0.5)];
    const kind = random.categorical(["even", "logarithmic", "replicated"] as const);
    const levels = Array.from({ length: random.integer(3, 8) }, (_, k) => (k === 0 ? 0 : end * random.uniform() ** 2));
    const times = {
      even: (i: number) => (end * i) / (n - 1),
      logarithmic: () => random.logUniform(0.01, end),
      replicated: (i: number) => levels[i % levels.length],
    };
    return {
      points: Array.from({ length: n }, (_, i) => ({ t: times[kind](i), dy: error * random.logUniform(0.5, 2) })),
    };
  },
  simulate: ({ amplitude, rate, background }, random, { given }) => ({
    points: given.points.map(({ t, dy }) => ({ y: random.normal(background + amplitude * Math.exp(-rate * t), dy) })),
  }),
});
