import jStat from "jstat";
import { describe, expect, test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { range } from "../../numerics/rows.ts";
import { computeShare } from "../../numerics/statistics.ts";
import { OPEN_GATE, SweepCounts, sweep } from "../../refine/abc/sweep.ts";
import { buildGaussianGate } from "../../refine/methods/early-rejection.ts";
import { box } from "../support/points.ts";

const cdf = (z) => jStat.normal.cdf(z, 0, 1);

describe("ABC-MCMC on the two-mode toy", () => {
  const s = Math.sqrt(0.6);
  const exact = (t) =>
    (cdf((1.6 - t - 2) / s) - cdf((0.4 - t - 2) / s) + cdf((1.6 - t + 1) / s) - cdf((0.4 - t + 1) / s)) / 2.4;
  async function run(gateFor, from = Infinity) {
    const generator = createGenerator(1);
    const prior = box(1, 6, generator);
    const asked = [];
    const runAt = (point) => ({
      point,
      summary: [],
      distance: Math.abs(point[0] + (generator.uniform() < 0.5 ? 2 : -1) + s * generator.normal() - 1),
    });
    const pilot = prior.sample(2000).map(runAt);
    let chains = pilot.filter(({ point, distance }) => distance <= 0.6 && point[0] <= from);
    const [gate, counts, draws] = [gateFor(pilot, chains, 0.6), new SweepCounts(), []];
    const simulate = async (points) => asked.push(...points.flat()) && points.map(runAt);
    const propose = ([value]) => [value + 2 * generator.normal()];
    for (let step = 0; step < 300; step++) {
      chains = await sweep(chains, {
        threshold: 0.6,
        gate,
        logPrior: prior.logDensity,
        counts,
        generator,
        propose,
        simulate,
      });
      draws.push(...chains.map(({ point }) => point[0]));
    }
    const gap = (density) =>
      range(48).reduce(
        (sum, k) =>
          sum + Math.abs(computeShare(draws, (t) => Math.floor(4 * t + 24) === k) - density((k - 23.5) / 4) / 4),
        0,
      );
    return { draws, asked, counts, gap };
  }

  test("a gate of 0 changes nothing, and a Gaussian process saves runs without bias", async () => {
    const [plain, zero, gated] = [await run(() => OPEN_GATE), await run(() => () => 0), await run(buildGaussianGate)];
    expect(zero.draws).toEqual(plain.draws);
    for (const { gap } of [plain, gated]) expect(gap(exact)).toBeLessThan(0.08);
    // The gate shuts out only the far tails, where about one proposal in 20 lands.
    expect(gated.counts.skipped / gated.counts.proposed).toBeGreaterThan(0.03);
    expect(gated.counts.simulated).toBeLessThan(0.97 * plain.counts.simulated);
  });

  test("a gate that shuts out one half is never simulated behind, and doubles the other half", async () => {
    const { asked, gap } = await run(
      () =>
        ([t]) =>
          Number(t > 0.5),
      0.5,
    );
    expect(asked.every((t) => t <= 0.5)).toBe(true);
    expect(gap((t) => (t <= 0.5 ? 2 * exact(t) : 0))).toBeLessThan(0.1);
  });
});
