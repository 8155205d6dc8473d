export { defineProblem } from "./problem/define.ts";
export { scalar, vector } from "./problem/fields.ts";
export { solveOde } from "./problem/ode.ts";
export * from "./problem/priors.ts";
