import * as tf from "@tensorflow/tfjs";
import { expect, test } from "vitest";
import { createRows } from "../../../numerics/rows.ts";
import { createBounds, fitMargins, fromUnbounded, toUnbounded } from "../../../training/fit/preprocess/bounds.ts";
import { runTraced } from "../../support/graphs.ts";
import { expectAllNear } from "../../support/statistics.ts";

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
