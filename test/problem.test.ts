import * as tf from "@tensorflow/tfjs";
import { expect, test } from "vitest";
import { defineProblem, normal, scalar, train, uniform, vector } from "../training/index.ts";
import { simulate } from "../training/simulate/simulate.ts";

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

test.each([
  [{ simulate: () => ({ y: [1] }) }, /simulation at \{"mu":.*"y" must be a list of 2 numbers/],
  [{ simulate: () => ({ y: [1, Number.NaN] }) }, /"y_2" must be a finite number/],
  [{ simulate: () => ({ y: [1, 2], z: 3 }) }, /"z" is not part of the observation/],
  [{ derived: { big: ({ mu }) => tf.topk(mu).values } }, /"big".*TopK/],
  [{ derived: { twice: () => 2 } }, /"twice".*tensor ops/],
  [{ derived: { root: ({ mu }) => mu.sqrt() } }, /"root" is NaN/],
  [{ parameters: { mu: uniform(1e6, 1e6 + 1) } }, /"mu" varies too little/],
])("training names what is wrong with a problem: case %#", async (change, message) => {
  await expect(train(defineProblem({ ...base, ...change }), { simulations: 100 })).rejects.toThrow(message);
});

test("a simulation depends on its seed, purpose and row, and on nothing else", async () => {
  const made = async (options, problem = base) => [
    ...(await simulate(problem, { count: 3, seed: 1, purpose: "fit", ...options })).x.data,
  ];
  const first = await made({});
  expect((await made({ count: 9 })).slice(0, 6)).toEqual(first);
  expect(await made({}, { ...base, simulate: async (...args) => base.simulate(...args) })).toEqual(first);
  for (const other of [{ seed: 2 }, { purpose: "calibration" }])
    expect((await made(other)).filter((value) => first.includes(value))).toEqual([]);
});
