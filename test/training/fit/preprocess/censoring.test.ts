import { expect, test } from "vitest";
import { createRows } from "../../../../numerics/rows.ts";
import { fitStrips } from "../../../../training/fit/preprocess/censoring.ts";
import { spaceEvenly } from "../../../support/tables.ts";

const measure = (values: number[]) =>
  fitStrips([{ low: 0, high: 1 }], createRows(values.length, 1, Float32Array.from(values)));

test("a strip restores the range that clipping took from a uniform prior", () => {
  const [{ low, high }] = measure(spaceEvenly(-0.3, 1.1, 1401).map((value) => Math.max(0, Math.min(1, value)))) ?? [];
  expect(low).toBeCloseTo(0.3, 2);
  expect(high).toBeCloseTo(0.1, 2);
});

test("neither a lone value on a bound nor a density that rounds onto it is censored", () => {
  expect(measure(spaceEvenly(0, 1, 1000))).toBeUndefined();
  expect(measure(spaceEvenly(0, 1, 1000).map((share) => 1 - share ** 10))).toBeUndefined();
});
