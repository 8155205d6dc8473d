import { defineProblem, logUniform, normal, vector } from "posterity/training";
import { readColumns } from "./data.ts";

const { x } = readColumns("kidiq");

export default defineProblem({
  name: "kidiq",
  parameters: { intercept: normal(0, 100), slope: normal(0, 2), sigma: logUniform(1, 100) },
  observation: { y: vector(x.length) },
  simulate: ({ intercept, slope, sigma }, random) => ({
    y: x.map((at) => intercept + slope * at + sigma * random.normal()),
  }),
});
