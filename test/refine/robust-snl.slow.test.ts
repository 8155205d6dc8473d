import { expect, test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { batched } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { computeQuantiles } from "../../numerics/statistics.ts";
import { sampleShifted } from "../../refine/methods/robust-snl.ts";
import { expectNear, mean, sd } from "../support/statistics.ts";

test.each([
  [1e-3, [0.835, 1.164], 0.02],
  [0.3, [0.29, 1.7], 0.05],
])("with λ = %d on a sound summary, a shift takes up the unsound one", async (scale, interval, tolerance) => {
  const generator = createGenerator(4);
  const unit = Math.sqrt(2 / 99);
  const logPrior = batched(([theta]) => -(theta ** 2) / 200);
  const { points, shifts, departures } = await sampleShifted({
    start: { sample: (count) => range(count).map(() => [10 * generator.normal()]), logDensity: logPrior },
    logPrior,
    logProb: async (summaries, given) =>
      summaries.map(([a, b], i) => -50 * (a - given[i][0]) ** 2 - ((b - 1) / unit) ** 2 / 2),
    observed: [1, 4],
    scales: [scale, 0.9],
    chains: 8000,
    generator,
  });
  expectNear(mean(shifts[1]) / unit, 20.95, 0.15);
  expectNear(sd(shifts[1]) / unit, 1, 0.15);
  for (const [k, end] of computeQuantiles(points.flat(), [0.05, 0.95]).entries())
    expectNear(end, interval[k], tolerance);
  expect(departures[0]).toBeLessThan(0.1);
  expectNear(departures[1], 0.98, 0.03);
});
