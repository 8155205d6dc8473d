import { expect, test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { resampleIndices } from "../../numerics/statistics.ts";
import { computeCredibleEstimates } from "../../runtime/answer/estimates.ts";
import { expectNear, mean } from "../support/statistics.ts";

const generator = createGenerator(1);

test("weighted draws give their own distribution, as summaries and as samples", () => {
  const columns = [Float32Array.of(0, 1, 2, 1), Float32Array.of(10, 20, 30, 40)];
  const weights = Float64Array.of(0.05, 0.25, 0.7, 0);
  const { categories, intervals, summary } = computeCredibleEstimates(
    [{ name: "c", labels: ["x", "y", "z"] }, { name: "v" }],
    columns,
    weights,
    0.8,
  );
  expect(categories.c).toMatchObject({ set: ["y", "z"], kind: "credible" });
  expect(intervals.v).toEqual({ level: 0.8, lower: 20, upper: 30, kind: "credible" });
  expectNear(summary.v.mean, 26.5, 1e-9);
  expectNear(mean(Array.from(resampleIndices(weights, 200, generator), (i) => columns[1][i])), 26.5, 1e-4);
});
