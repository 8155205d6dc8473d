/** The conformance suite for standalone estimators, which fit and export themselves. */
import { expect, test } from "vitest";
import {
  categorical,
  defineProblem,
  dependent,
  integer,
  scalar,
  set,
  train,
  uniform,
  vector,
} from "../../../training/index.ts";

const problem = defineProblem({
  name: "conformance",
  parameters: { theta: uniform(-1, 2), count: integer(0, 30), kind: categorical(["a", "b", "c"]) },
  derived: { twice: ({ theta }) => theta.mul(2) },
  observation: { x: vector(2) },
  simulate: ({ theta, count }, random) => ({ x: [random.normal(theta, 0.5), random.poisson(count)] }),
});

test.each([
  ["simformer", { observation: { x: set({ y: scalar() }, { min: 1, max: 3 }) } }, /no set, series or image/],
  ["simformer", { observation: { x: vector(70) } }, /64 parameters and observed values/],
  ["simformer", { observation: { theta: scalar() } }, /named "theta"/],
  ["simformer", { parameters: { theta: uniform(1, 2), b: dependent(({ theta }) => uniform(0, theta)) } }, /bound/],
  ["forest", { parameters: { theta: vector(40, uniform(0, 1)) }, derived: {} }, /32 quantities/],
])("%s refuses what it cannot take before it simulates", async (estimator, change, message) => {
  const simulate = () => expect.unreachable();
  await expect(train(defineProblem({ ...problem, ...change, simulate }), { estimator })).rejects.toThrow(message);
});
