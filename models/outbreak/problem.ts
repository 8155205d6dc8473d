import { defineProblem, exponential, solveOde, truncatedNormal, vector } from "posterity/training";

const PUPILS = 763;
const DAYS = Array.from({ length: 14 }, (_, i) => i + 1);

/** Influenza in a boarding school (British Medical Journal, 4 March 1978, p. 587), as an SIR model. */
export default defineProblem({
  name: "outbreak",
  description: "Influenza among 763 pupils: rates of infection and recovery from 14 daily counts of those in bed.",
  parameters: {
    beta: truncatedNormal(2, 1, { low: 0 }),
    gamma: truncatedNormal(0.4, 0.5, { low: 0 }),
    dispersion: exponential(5),
  },
  derived: { R0: ({ beta, gamma }) => beta.div(gamma) },
  observation: { cases: vector(DAYS.length, { axis: { name: "day", values: DAYS } }) },
  units: { beta: "1/day", gamma: "1/day", cases: "pupils" },
  simulate: ({ beta, gamma, dispersion }, random) => {
    const states = solveOde(
      (_, [susceptible, infected]) => {
        const infections = (beta * susceptible * infected) / PUPILS;
        return [-infections, infections - gamma * infected];
      },
      [PUPILS - 1, 1],
      DAYS,
    );
    // The solver's error can take a vanishing count just below 0.
    return { cases: states.map(([, infected]) => random.negativeBinomial(Math.max(0, infected), dispersion)) };
  },
});
