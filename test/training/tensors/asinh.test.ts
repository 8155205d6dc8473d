import * as tf from "@tensorflow/tfjs";
import { expect, test } from "vitest";
import { createRows } from "../../../numerics/rows.ts";
import { createRandom } from "../../../training/index.ts";
import { applyTransforms, fitTransforms, invertTransforms } from "../../../training/tensors/asinh.ts";
import { runTraced } from "../../support/graphs.ts";
import { expectAllNear, expectNear, sd } from "../../support/statistics.ts";

async function transformed(draw) {
  const random = createRandom(1);
  const data = new Float32Array(5000).map(() => draw(random));
  const transforms = fitTransforms(createRows(data.length, 1, data), 0.05);
  const out = await runTraced({ x: tf.tensor(data, [1, data.length]) }, ({ x }) => {
    const { value } = applyTransforms(transforms, x);
    return { value, back: invertTransforms(transforms, value) };
  });
  return { data, transforms, value: out.value.data.slice().sort(), back: out.back.data };
}

test.each([
  ["a Cauchy", (random) => 100 + random.normal() / random.normal()],
  ["counts over nine decades", (random) => random.poisson(random.logUniform(0.1, 1e8))],
  ["tiny values", (random) => random.logNormal(-60, 3)],
  ["huge values", (random) => random.normal(0, 1e30)],
])("the asinh transform spreads out the middle of %s and reins in the tails", async (_, draw) => {
  const { data, value, back } = await transformed(draw);
  expectNear(sd(value), 1, 0.1);
  expect(value[3750] - value[1250]).toBeGreaterThan(0.7);
  expect(Math.max(-value[0], value[4999])).toBeLessThan(10);
  const grain = Math.abs(data.slice().sort()[2500]) * 1e-3;
  expectAllNear(
    back.map((v) => v / grain),
    data.map((v) => v / grain),
    1e-3,
  );
});

test("a normal column is scaled linearly, and a constant one to zero", async () => {
  expect((await transformed((random) => random.normal(5, 2))).transforms[0].isLinear).toBe(true);
  expect((await transformed(() => 42)).value.every((value) => value === 0)).toBe(true);
});
