import { defineDensity, logDensity, vector } from "posterity/training";

const STANDARD_ERRORS = [15, 10, 16, 11, 9, 11, 10, 18];

/** The effect of coaching in eight schools (Rubin 1981), declared as Stan users would write it. */
export default defineDensity({
  name: "eight-schools",
  parameters: { mu: {}, tau: { low: 0 }, z: { length: 8 } },
  observation: { y: vector(8) },
  factors: {
    mean: ({ mu }) => logDensity.normal(mu, 0, 5),
    spread: ({ tau }) => logDensity.normal(tau, 0, 5),
    schools: ({ z }) => logDensity.normal(z, 0, 1),
    scores: ({ y, mu, tau, z }) => logDensity.normal(y, mu.add(tau.mul(z)), STANDARD_ERRORS),
  },
  derived: { schoolA: ({ mu, tau, z }) => mu.add(tau.mul(z.slice([0, 0], [-1, 1]).squeeze([1]))) },
});
