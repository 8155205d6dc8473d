import { beta, defineProblem, type Random, scalar, set, uniform, vector } from "posterity/problem";

const STEP = 0.01;
/** Steps overshoot a boundary by 0.5826·√STEP on average (Siegmund 1979), so each is moved in by as much. */
const OVERSHOOT = 0.5826 * Math.sqrt(STEP);
/** A lapse is a guess, at any time within these seconds. */
const LAPSE = { earliest: 0.3, latest: 5 };

function decide(drift: number, boundary: number, start: number, random: Random): { time: number; response: number } {
  let evidence = start * boundary;
  let steps = 0;
  for (; evidence > OVERSHOOT && evidence < boundary - OVERSHOOT; steps++)
    evidence += drift * STEP + Math.sqrt(STEP) * random.normal();
  // Anywhere within its last step, so that times do not fall on a grid.
  return { time: (steps + random.uniform(-0.5, 0.5)) * STEP, response: Number(evidence > OVERSHOOT) };
}

/** Ratcliff's drift-diffusion model, with a drift for each of three conditions, lapses, and trials that differ. */
export default defineProblem({
  name: "conflict",
  description: "Two-choice decisions under conditions 0, 1 and 2. Response 1 is the upper boundary.",
  parameters: {
    drift: vector(3, uniform(-2, 3)),
    boundary: uniform(0.8, 3.2),
    start: uniform(0.3, 0.7),
    delay: uniform(0.2, 1.2),
    // The range of the delay between trials, as a share of it, and the sd of the drift between trials.
    delaySpread: uniform(0, 1),
    driftSd: uniform(0, 1.5),
    lapses: beta(1, 40),
  },
  observation: {
    trials: set({ condition: scalar({ given: true }), rt: scalar(), response: scalar() }, { min: 100, max: 320 }),
  },
  units: { drift: "1/s", driftSd: "1/s", delay: "s", "trials.rt": "s" },
  design(random, { sizes }) {
    const shares = [0, 1, 2].map(() => random.uniform(1, 3));
    return {
      trials: Array.from({ length: sizes.trials }, () => ({ condition: random.categorical([0, 1, 2], shares) })),
    };
  },
  simulate: ({ drift, boundary, start, delay, delaySpread, driftSd, lapses }, random, { given }) => ({
    trials: given.trials.map(({ condition }) => {
      if (random.bernoulli(lapses))
        return { rt: random.uniform(LAPSE.earliest, LAPSE.latest), response: random.bernoulli(0.5) };
      const { time, response } = decide(random.normal(drift[condition], driftSd), boundary, start, random);
      return { rt: time + delay * (1 + delaySpread * random.uniform(-0.5, 0.5)), response };
    }),
  }),
});
