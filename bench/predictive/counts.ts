import { defineProblem, logUniform, uniform, vector } from "posterity/problem";

const TIMES = Array.from({ length: 20 }, (_, i) => i / 2);

/** Counts that fall from up to 200 to under 1, where a normal band is at its worst. */
export default defineProblem({
  name: "counts",
  parameters: { amplitude: logUniform(10, 200), rate: uniform(0.2, 1), background: logUniform(0.3, 5) },
  observation: { counts: vector(TIMES.length) },
  simulate: ({ amplitude, rate, background }, random) => ({
    counts: TIMES.map((time) => random.poisson(background + amplitude * Math.exp(-rate * time))),
  }),
});
