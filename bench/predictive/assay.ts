import { defineProblem, logUniform, scalar, set, uniform } from "posterity/problem";

/** Positive values with skewed noise at given doses, beside a lone scalar. */
export default defineProblem({
  name: "assay",
  parameters: { top: logUniform(1, 100), half: logUniform(0.3, 3), noise: uniform(0.2, 0.6) },
  observation: {
    control: scalar(),
    wells: set({ dose: scalar({ given: true }), signal: scalar() }, { min: 4, max: 16 }),
  },
  design: (random, { sizes }) => ({
    wells: Array.from({ length: sizes.wells }, () => ({ dose: random.logUniform(0.1, 10) })),
  }),
  simulate: ({ top, half, noise }, random, { given }) => ({
    control: random.logNormal(Math.log(top), noise),
    wells: given.wells.map(({ dose }) => ({ signal: random.logNormal(Math.log((top * dose) / (half + dose)), noise) })),
  }),
});
