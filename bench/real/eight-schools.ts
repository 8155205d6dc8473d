import { createRandom, defineProblem, fromDraws, normal, vector } from "posterity/training";
import { readColumns } from "./data.ts";

const { sigma } = readColumns("eight-schools");
const { uniform } = createRandom(1);
const halfCauchy = Array.from({ length: 100_000 }, () => 5 * Math.tan(uniform(0, Math.PI / 2)));

/** The non-centred form, with each school's effect as a derived quantity. */
export default defineProblem({
  name: "eight-schools",
  parameters: { mu: normal(0, 5), ...fromDraws({ tau: halfCauchy }, { tau: { low: 0 } }), z: vector(8, normal(0, 1)) },
  derived: Object.fromEntries(
    sigma.map((_, j) => [`theta_${j + 1}`, ({ mu, tau, z }) => mu.add(tau.mul(z.slice([0, j], [-1, 1]).squeeze([1])))]),
  ),
  observation: { y: vector(8) },
  simulate: ({ mu, tau, z }, random) => ({ y: sigma.map((sd, j) => random.normal(mu + tau * z[j], sd)) }),
});
