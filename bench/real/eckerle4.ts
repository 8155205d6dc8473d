import { defineProblem, logUniform, vector } from "posterity/training";
import { readColumns } from "./data.ts";

const { x } = readColumns("eckerle4");

export default defineProblem({
  name: "eckerle4",
  parameters: {
    b1: logUniform(0.3, 10),
    b2: logUniform(2, 20),
    b3: logUniform(430, 470),
    sigma: logUniform(0.001, 0.1),
  },
  observation: { y: vector(x.length) },
  simulate: ({ b1, b2, b3, sigma }, random) => ({
    y: x.map((at) => (b1 / b2) * Math.exp(-0.5 * ((at - b3) / b2) ** 2) + random.normal(0, sigma)),
  }),
});
