import { command, defineProblem, logUniform, scalar, set, uniform } from "posterity/problem";

export default defineProblem({
  name: "decay",
  parameters: { rate: logUniform(0.1, 10), amplitude: uniform(0.5, 5) },
  // Each measurement brings its own times and error bars, so those are given.
  observation: {
    points: set({ t: scalar({ given: true }), dy: scalar({ given: true }), y: scalar() }, { min: 5, max: 100 }),
  },
  // Cover every time and error bar that you will use. The model answers only within their range.
  design(random, { sizes }) {
    const [duration, error] = [random.uniform(1, 11), random.logUniform(0.02, 0.5)];
    return {
      points: Array.from({ length: sizes.points }, () => ({
        t: random.uniform(0, duration),
        dy: error * random.logUniform(0.5, 2),
      })),
    };
  },
  simulate: command("python3", "simulate.py"),
});
