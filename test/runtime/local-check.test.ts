import { test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { classifierStatistic } from "../../runtime/checks/local.ts";
import { expectNear } from "../support/statistics.ts";

test.each([
  [0.5, 0.0468],
  [0.8, 0.0077],
  [1, 0],
  [1.5, 0.0447],
  [2, 0.1008],
])("the optimal classifier's statistic at σ = %f is %f", (sigma, expected) => {
  const generator = createGenerator(1);
  const probabilities = Array.from({ length: 100_000 }, () => {
    const radius = generator.normal() ** 2 + generator.normal() ** 2;
    return 1 / (1 + Math.exp(((sigma ** 2 - 1) * radius) / 2) / sigma ** 2);
  });
  expectNear(classifierStatistic(probabilities), expected, 0.002);
});
