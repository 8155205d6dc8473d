/** The entry `posterity/problem`: what a problem is written in. It is light enough for a Worker or a page. */
export { command } from "./command.ts";
export { defineComparison } from "./comparison.ts";
export { defineProblem } from "./define.ts";
export { image, scalar, series, set, vector } from "./fields.ts";
export { logDensity } from "./likelihood/log-density.ts";
export { type OdeOptions, solveOde } from "./ode/solve.ts";
export { circular, dirichlet, ordered } from "./priors/constrained.ts";
export {
  beta,
  cauchy,
  exponential,
  gamma,
  halfCauchy,
  halfNormal,
  logNormal,
  logUniform,
  multivariateNormal,
  normal,
  studentT,
  truncatedNormal,
  uniform,
} from "./priors/continuous.ts";
export { bernoulli, binomial, categorical, integer, negativeBinomial, poisson } from "./priors/discrete.ts";
export { dependent, fromDraws } from "./priors/joint.ts";
export type { Prior } from "./priors/prior.ts";
export { fromQuantile } from "./priors/quantile.ts";
export type { Problem } from "./problem.ts";
export { createRandom, type Random } from "./random.ts";
