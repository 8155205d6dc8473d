import * as tf from "@tensorflow/tfjs";
import { expect, test } from "vitest";
import { multilevelGradient } from "../../../training/fit/optimise/multilevel.ts";
import { listOrders, planBudget } from "../../../training/simulate/budget.ts";
import { runTraced } from "../../support/graphs.ts";
import { costly, levelsOf } from "../../support/multilevel.ts";
import { expectAllNear, expectNear, mean, sd } from "../../support/statistics.ts";

test("a budget runs each level beside the one below it, and calibrates on the costly one alone", () => {
  const orders = listOrders(
    planBudget({ approximations: [costly, costly] }, { cheapSimulations: [10_000, 500], simulations: 100 }),
  );
  const costOf = ({ series, count }) => count * ([50, 80][series.approximation] ?? 300);
  expect(orders.slice(0, -2).reduce((sum, order) => sum + costOf(order), 0)).toBe(603_000);
  expect(orders.slice(-2).map(({ series }) => series)).toEqual([{ purpose: "calibration" }, { purpose: "test" }]);
  expect(() => planBudget({}, { cheapSimulations: 100 })).toThrow(/each of the problem's 0 approximations/);
});

test.each([
  [
    [0, 1],
    [2, 0],
    [0.5, 1.5],
  ],
  [
    [3, -4],
    [3, -4],
    [1, 0],
  ],
  [
    [0, 0],
    [0, 0],
    [1, 0],
  ],
])("from a base of (1, 0), gradients %j and %j adjust to %j", async (fine, coarse, expected) => {
  const given = { base: tf.tensor([1, 0]), fine: tf.tensor(fine), coarse: tf.tensor(coarse) };
  const { out } = await runTraced(given, (each) => ({
    out: multilevelGradient([each.base], [[[each.fine], [each.coarse]]])[0],
  }));
  expectAllNear(out.data, expected, 1e-5);
});

test("the loss is unbiased, and shared noise is what makes its correction steady", async () => {
  const {
    base,
    pairs: [[fine, coarse]],
  } = await levelsOf(100_000, 100_000);
  const lossesOf = ({ theta, x }) =>
    Array.from(x.data, (value, i) => (theta.data[i] - 0.8 * value) ** 2 / 0.4 + 0.5 * Math.log(0.4 * Math.PI));
  const [cheap, high, low] = [base, fine, coarse].map(lossesOf);
  expectNear(mean(cheap), 0.758, 0.01);
  expectNear(mean(cheap) + mean(high) - mean(low), 0.614, 0.01);
  expectNear(sd(high.map((value, i) => value - low[i])) ** 2, 0.288, 0.01);
  expectNear(sd(high.map((value, i) => value - cheap[i])) ** 2, 1.25, 0.06);
});
