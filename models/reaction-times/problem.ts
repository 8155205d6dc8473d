import { defineProblem, type Random, scalar, set, uniform } from "posterity/training";

const STEP = 0.002;
/** Steps overshoot a boundary by 0.5826·√STEP on average (Siegmund 1979), so each is moved in by as much. */
const OVERSHOOT = 0.5826 * Math.sqrt(STEP);

function decide(drift: number, boundary: number, start: number, random: Random): { time: number; choice: number } {
  let evidence = start * boundary;
  let steps = 0;
  for (; evidence > OVERSHOOT && evidence < boundary - OVERSHOOT; steps++)
    evidence += drift * STEP + Math.sqrt(STEP) * random.normal();
  // Anywhere within its last step, so that times do not fall on a grid.
  return { time: (steps + random.uniform(-0.5, 0.5)) * STEP, choice: Number(evidence > OVERSHOOT) };
}

/** Ratcliff's drift-diffusion model, with unit noise. */
export default defineProblem({
  name: "reaction-times",
  description:
    "The drift-diffusion model of two-choice decisions, from 20 to 500 trials. Choice 1 is the upper boundary.",
  parameters: {
    drift: uniform(-3, 3),
    boundary: uniform(0.6, 2.5),
    start: uniform(0.3, 0.7),
    delay: uniform(0.1, 0.6),
  },
  observation: { trials: set({ rt: scalar(), choice: scalar() }, { min: 20, max: 500 }) },
  units: { drift: "1/s", delay: "s", "trials.rt": "s" },
  simulate: ({ drift, boundary, start, delay }, random, { sizes }) => ({
    trials: Array.from({ length: sizes.trials }, () => {
      const { time, choice } = decide(drift, boundary, start, random);
      return { rt: delay + time, choice };
    }),
  }),
});
