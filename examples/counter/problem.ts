import { defineProblem, scalar, uniform } from "posterity/problem";

const WINDOWS = 100;

/** A particle counter's readings in 100 windows, as their mean and variance. Arrivals are taken to be independent. */
export default defineProblem({
  name: "counter",
  parameters: { rate: uniform(1, 30) },
  observation: { mean: scalar(), variance: scalar() },
  simulate: ({ rate }, random) => {
    const counts = Array.from({ length: WINDOWS }, () => random.poisson(rate));
    const mean = counts.reduce((sum, count) => sum + count) / WINDOWS;
    const variance = counts.reduce((sum, count) => sum + (count - mean) ** 2, 0) / (WINDOWS - 1);
    return { mean, variance };
  },
});
