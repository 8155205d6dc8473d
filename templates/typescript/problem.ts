import { defineProblem, logNormal, uniform, vector } from "posterity/problem";

const times = Array.from({ length: 20 }, (_, i) => i / 4);

export default defineProblem({
  name: "decay",
  parameters: { rate: logNormal(0, 0.5), amplitude: uniform(10, 200) },
  observation: { counts: vector(20) },
  simulate: ({ rate, amplitude }, random) => ({
    counts: times.map((t) => random.poisson(amplitude * Math.exp(-rate * t))),
  }),
});
