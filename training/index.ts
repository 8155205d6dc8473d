export type { Bundle } from "../runtime/bundle.ts";
export { type CheckOptions, type CheckResult, check } from "./check/check.ts";
export { command } from "./problem/command.ts";
export { defineComparison } from "./problem/comparison.ts";
export { defineProblem, type Problem } from "./problem/define.ts";
export { bernoulli, binomial, categorical, integer, negativeBinomial, poisson } from "./problem/discrete-priors.ts";
export { defineDensity } from "./problem/factors/density.ts";
export { scalar, series, set, vector } from "./problem/fields.ts";
export { dependent, fromDraws } from "./problem/joint-priors.ts";
export { logDensity } from "./problem/log-density.ts";
export { type OdeOptions, solveOde } from "./problem/ode.ts";
export {
  beta,
  exponential,
  gamma,
  logNormal,
  logUniform,
  multivariateNormal,
  normal,
  type Prior,
  truncatedNormal,
  uniform,
} from "./problem/priors.ts";
export { createRandom, type Random } from "./problem/random.ts";
export type { Reporter } from "./progress.ts";
export { writeBundle } from "./publish/write.ts";
export type { Refined } from "./refine/answer.ts";
export { type RefineOptions, refine } from "./refine/refine.ts";
export { type TrainOptions, train } from "./train.ts";
export { type TableOptions, trainOnTable } from "./train-on-table.ts";
