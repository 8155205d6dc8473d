import { expect, test } from "vitest";
import { defineProblem, normal, scalar, vector } from "../../training/index.ts";

const base = {
  name: "toy",
  parameters: { mu: normal(0, 1) },
  observation: { y: vector(2) },
  simulate: ({ mu }, random) => ({ y: [random.normal(mu, 1), random.normal(mu, 1)] }),
};

test.each([
  [{ name: "../up" }, /model's name/],
  [{ parameters: {} }, /1 to 128 parameters/],
  [{ parameters: { mu: 3 } }, /parameters\.mu must be a prior/],
  [{ observation: { y: normal(0, 1) } }, /observation\.y must be a field/],
  [{ observation: { y: vector(2), y_1: scalar() } }, /named "y_1"/],
  [{ derived: { mu: ({ mu }) => mu } }, /named "mu"/],
  [{ units: { nu: "m" } }, /units\.nu/],
  [{ priors: {} }, /no "priors"/],
])("a faulty declaration is refused: %j", (change, message) => {
  expect(() => defineProblem({ ...base, ...change })).toThrow(message);
});
