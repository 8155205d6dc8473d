import { defineProblem, halfCauchy, normal, vector } from "posterity/training";
import { readColumns } from "./data.ts";

const { sigma } = readColumns("eight-schools");

/** The non-centred form, with each school's effect as a derived quantity. */
export default defineProblem({
  name: "eight-schools",
  parameters: { mu: normal(0, 5), tau: halfCauchy(5), z: vector(8, normal(0, 1)) },
  derived: Object.fromEntries(
    sigma.map((_, j) => [`theta_${j + 1}`, ({ mu, tau, z }) => mu.add(tau.mul(z.slice([0, j], [-1, 1]).squeeze([1])))]),
  ),
  observation: { y: vector(8) },
  simulate: ({ mu, tau, z }, random) => ({ y: sigma.map((sd, j) => random.normal(mu + tau * z[j], sd)) }),
});
