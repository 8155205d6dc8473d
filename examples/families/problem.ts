import { defineComparison, defineProblem, exponential, normal, scalar, set } from "posterity/problem";

const observation = { waits: set({ seconds: scalar() }, { min: 10, max: 50 }) };
const waits = (count: number, draw: () => number): { waits: { seconds: number }[] } => ({
  waits: Array.from({ length: count }, () => ({ seconds: draw() })),
});

/** Which law do some waiting times follow? */
export default defineComparison({
  name: "families",
  problems: [
    defineProblem({
      name: "exponential",
      parameters: { rate: exponential(1) },
      observation,
      simulate: ({ rate }, random, { sizes }) => waits(sizes.waits, () => random.exponential(rate)),
    }),
    defineProblem({
      name: "lognormal",
      parameters: { centre: normal(0, 1) },
      observation,
      simulate: ({ centre }, random, { sizes }) => waits(sizes.waits, () => random.logNormal(centre, 1)),
    }),
  ],
});
