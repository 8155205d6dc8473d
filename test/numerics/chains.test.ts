import jStat from "jstat";
import { describe, test } from "vitest";
import { advanceChains, temper } from "../../numerics/chains.ts";
import { createGenerator } from "../../numerics/generator.ts";
import { batched, toColumns } from "../../numerics/points.ts";
import { computeShare } from "../../numerics/statistics.ts";
import { box } from "../support/points.ts";
import { expectNear, mean, sd } from "../support/statistics.ts";

const cdf = (z) => jStat.normal.cdf(z, 0, 1);

describe("the chains", () => {
  test("weigh two far modes by their mass, even with no tempering", async () => {
    const generator = createGenerator(1);
    const start = box(1, 3, generator);
    const target = batched(([t]) => Math.log(0.8 * Math.exp(-50 * (t + 2) ** 2) + 0.2 * Math.exp(-50 * (t - 2) ** 2)));
    for (const points of [
      (await temper(start, target, 4000, generator)).points,
      await advanceChains(start.sample(4000), target, 150, generator),
    ])
      expectNear(
        computeShare(points, ([t]) => t < 0),
        0.8,
        0.03,
      );
  });

  test("give the moments of BOLFI's parametric posterior", async () => {
    const generator = createGenerator(2);
    const block = (a, b) => ((a - 0.5) ** 2 - 1.2 * (a - 0.5) * (b - 0.5) + (b - 0.5) ** 2) / 1.28;
    const discrepancy = ([a, b, c, d]) => block(a, b) + block(c, d);
    expectNear(discrepancy([0, 0, 0, 0]), 0.3125, 1e-9);
    const target = batched((point) => Math.log(cdf(-discrepancy(point) / 0.1)));
    for (const column of toColumns((await temper(box(4, 1.5, generator), target, 4000, generator)).points)) {
      expectNear(mean(column), 0.5, 0.02);
      expectNear(sd(column) ** 2 / 0.0532, 1, 0.1);
    }
  });
});
