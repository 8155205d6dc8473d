import fc from "fast-check";
import { expect, test } from "vitest";
import { exactFamilies, exactNull, threeFamilies } from "../../bench/questions/problems.ts";
import { cramerVonMises, mmd, smooth, wasserstein } from "../../refine/compare/distances.ts";
import { compareByRejection } from "../../refine/compare/rejection.ts";
import { expectAllNear, expectNear, mean } from "../support/statistics.ts";

test("the distances and the exact probabilities have their known values", () => {
  expect([wasserstein([1, 2, 3], [4, 5, 6]), cramerVonMises([1, 2, 3], [4, 5, 6])]).toEqual([3, 19 / 36]);
  expect(cramerVonMises([1, 1, 2], [1, 1, 2])).toBe(0);
  expectNear(mmd(smooth([0, 1], 1), smooth([2, 3], 1)), 0.76891, 1e-5);
  expectAllNear(
    [0, 0.2, 0.3, 0.4].map((each) => exactNull(each)),
    [0.9901, 0.9312, 0.5264, 0.0325],
    1e-4,
  );
  expectAllNear(exactFamilies([0.5, 1, 2, 4]), [0.2639, 0.3963, 0.3398], 1e-4);
});

test("the quick MMD equals the sum over all pairs", () => {
  const sample = fc.array(fc.double({ min: -30, max: 30, noNaN: true }), { minLength: 2, maxLength: 12 });
  const average = (a, b) =>
    mean(a.flatMap((y, i) => b.flatMap((z, j) => (a === b && i === j ? [] : Math.exp(-((y - z) ** 2) / 8)))));
  const property = fc.property(sample, sample, (a, b) => {
    const [first, second] = [a, b].map((each) =>
      smooth(
        each.toSorted((y, z) => y - z),
        2,
      ),
    );
    expectNear(mmd(first, second), average(a, a) + average(b, b) - 2 * average(a, b), 1e-5);
  });
  fc.assert(property, { seed: 1 });
});

test.each(["wasserstein", "cvm", "mmd"])(
  "rejection by %s finds the likeliest family, in any order of the data",
  async (distance) => {
    const values = [0.02, 0.09, 0.2, 0.3, 0.5, 0.7, 1, 1.3, 1.8, 2.6, 0.005, 0.05];
    const observations = [values, values.toReversed()].map((each) => ({ sample: each.map((y) => ({ y })) }));
    const [first, second] = await compareByRejection(threeFamilies(12), observations, {
      distance,
      log: true,
      simulations: 30_000,
    });
    expect(second).toEqual(first);
    expect(first.kept).toBe(100);
    expect(exactFamilies(values)[0]).toBeGreaterThan(0.9);
    expect(first.probabilities.exponential).toBeGreaterThan(0.55);
  },
);
