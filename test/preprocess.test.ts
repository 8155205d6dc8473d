import * as tf from "@tensorflow/tfjs";
import { expect, test } from "vitest";
import { createRows } from "../numerics/rows.ts";
import { createBounds, fitMargins, fromUnbounded, toUnbounded } from "../training/fit/preprocess/bounds.ts";
import { createRandom } from "../training/index.ts";
import { applyTransforms, fitTransforms, invertTransforms } from "../training/tensors/asinh.ts";
import { runTraced } from "./support/graphs.ts";
import { expectAllNear, expectNear, sd } from "./support/statistics.ts";

const SUPPORTS = [
  { low: -Infinity, high: Infinity },
  { low: 0, high: Infinity },
  { low: -Infinity, high: 0.1 },
  { low: 0.1, high: 0.7 },
  { low: 0, high: 1e-9 },
  { low: 1e-6, high: 1e6, logarithmic: true },
];
const boundsFor = (support) => createBounds([support], fitMargins([support], createRows(0, 1)));

test.each(SUPPORTS)("the bijection for %j inverts, with the right slope", async (support) => {
  const bounds = boundsFor(support);
  const z = tf.tensor([[-2.5, -1, 0, 0.4, 2]]);
  const out = await runTraced({ z }, (inputs) => ({
    ...toUnbounded(bounds, fromUnbounded(bounds, inputs.z)),
    rise: fromUnbounded(bounds, inputs.z.add(0.01)).sub(fromUnbounded(bounds, inputs.z.sub(0.01))),
  }));
  expectAllNear(out.value.data, z.dataSync(), 1e-4);
  expectAllNear(
    out.logSlope.data,
    out.rise.data.map((rise) => Math.log(0.02 / Math.abs(rise))),
    2e-3,
  );
});

test.each(SUPPORTS)("no value, however large, escapes %j", async (support) => {
  const z = tf.tensor([[-Infinity, -1e30, -200, -9, 9, 200, 1e30, Infinity]]);
  const { theta } = await runTraced({ z }, (inputs) => ({ theta: fromUnbounded(boundsFor(support), inputs.z) }));
  expect(theta.data.filter((value) => !(value > support.low && value < support.high))).toHaveLength(0);
});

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
