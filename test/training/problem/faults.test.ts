import * as tf from "@tensorflow/tfjs";
import { expect, test } from "vitest";
import { defineProblem, normal, train, vector } from "../../../training/index.ts";

const base = {
  name: "toy",
  parameters: { mu: normal(0, 1) },
  observation: { y: vector(2) },
  simulate: ({ mu }, random) => ({ y: [random.normal(mu, 1), random.normal(mu, 1)] }),
};

test.each([
  [{ simulate: () => ({ y: [1] }) }, /simulation at \{"mu":.*"y" must be a list of 2 numbers/],
  [{ simulate: () => ({ y: [1, Number.NaN] }) }, /"y_2" must be a finite number/],
  [{ simulate: () => ({ y: [1, 2], z: 3 }) }, /"z" is not part of the observation/],
  [{ derived: { big: ({ mu }) => tf.topk(mu).values } }, /"big".*TopK/],
  [{ derived: { twice: () => 2 } }, /"twice".*tensor ops/],
  [{ derived: { root: ({ mu }) => mu.sqrt() } }, /"root" is NaN/],
])("training names what is wrong with a problem: case %#", async (change, message) => {
  await expect(train(defineProblem({ ...base, ...change }), { simulations: 100 })).rejects.toThrow(message);
});
