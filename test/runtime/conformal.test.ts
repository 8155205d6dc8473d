import fc from "fast-check";
import { expect, test } from "vitest";
import { conformalQuantile, pValue } from "../../runtime/answer/conformal.ts";
import { scoreValue, valueAt } from "../../runtime/answer/marginal.ts";

const upTo = (n) => Float32Array.from({ length: n }, (_, i) => i + 1);

test("the threshold is an order statistic, or the whole support", () => {
  expect(conformalQuantile(upTo(99), 0.9)).toBe(90);
  expect(conformalQuantile(upTo(100), 0.9)).toBe(91);
  expect(conformalQuantile(upTo(99), 0.07)).toBe(7);
  expect(conformalQuantile(upTo(99), 0.99)).toBe(99);
  expect(conformalQuantile(upTo(98), 0.99)).toBe(Infinity);
});

test("leaving each score out in turn covers at the level or just above", () => {
  const property = fc.property(
    fc.integer({ min: 2, max: 60 }),
    fc.double({ min: 0.01, max: 0.99, noNaN: true }),
    (n, level) => {
      const covered =
        upTo(n).filter(
          (score) =>
            score <=
            conformalQuantile(
              upTo(n).filter((other) => other !== score),
              level,
            ),
        ).length / n;
      return covered >= level - 1e-9 && covered <= level + 1 / n;
    },
  );
  fc.assert(property, { seed: 1 });
});

test("a p-value counts the score itself and its ties", () => {
  expect([0, 9, 10, Number.NaN].map((score) => pValue(upTo(9), score))).toEqual([1, 0.2, 0.1, 0.1]);
  expect(pValue(new Float32Array(9), 0)).toBe(1);
});

test("an interval holds a value exactly when its threshold reaches the value's score", () => {
  const draws = fc.array(fc.integer({ min: -20, max: 20 }), { minLength: 5, maxLength: 40 });
  const quarter = fc.integer({ min: -400, max: 400 }).map((i) => i / 4);
  const property = fc.property(draws, fc.oneof(quarter, fc.integer({ min: -20, max: 20 })), (list, value) => {
    const sorted = Float32Array.from(list).sort();
    const holds = (threshold) =>
      valueAt(sorted, -threshold) <= value + 1e-9 && value - 1e-9 <= valueAt(sorted, threshold);
    const score = scoreValue(sorted, value);
    return holds(score + 1e-6) && (score < 1e-3 || !holds(Math.min(score, 1e6) - 1e-3));
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});
