import { defineProblem, logUniform, vector } from "posterity/training";
import { readColumns } from "./data.ts";

const { x } = readColumns("misra1a");

export default defineProblem({
  name: "misra1a",
  parameters: { b1: logUniform(50, 1000), b2: logUniform(1e-4, 1e-2), sigma: logUniform(0.03, 3) },
  observation: { y: vector(x.length) },
  simulate: ({ b1, b2, sigma }, random) => ({ y: x.map((at) => random.normal(b1 * (1 - Math.exp(-b2 * at)), sigma)) }),
});
