import fc from "fast-check";
import jStat from "jstat";
import { describe, expect, test } from "vitest";
import { advance, temper } from "../numerics/chains.ts";
import { Cholesky, dot } from "../numerics/cholesky.ts";
import { firstKernel, GaussianProcess, regrouped } from "../numerics/gaussian-process.ts";
import { createGenerator } from "../numerics/generator.ts";
import { fitMixture } from "../numerics/mixture.ts";
import { batched, toColumns } from "../numerics/points.ts";
import { range } from "../numerics/rows.ts";
import { computeQuantiles, computeShare, normaliseLogWeights } from "../numerics/statistics.ts";
import { OPEN, optimistic, SweepCounts, sweep } from "../refine/abc/sweep.ts";
import { buildSurface, computeThresholds, leastCost, profileEnd } from "../refine/learned/profile.ts";
import { gaussianGate } from "../refine/methods/early-rejection.ts";
import { sampleShifted } from "../refine/methods/robust-snl.ts";
import { box } from "./support/points.ts";
import { expectAllNear, expectNear, mean, sd } from "./support/statistics.ts";

const cdf = (z) => jStat.normal.cdf(z, 0, 1);

test("a Cholesky factor solves its matrix", () => {
  const property = fc.property(fc.integer({ min: 1, max: 8 }), fc.nat(), (d, seed) => {
    const generator = createGenerator(seed);
    const [b, ...rows] = range(d + 1).map(() => [...generator.normals(d)]);
    const matrix = rows.map((a, i) => rows.map((c, j) => dot(a, c) + Number(i === j)));
    const x = new Cholesky(d, (i, j) => matrix[i][j]).solve(b);
    expectAllNear(
      matrix.map((row) => dot(row, x)),
      b,
      1e-9,
    );
  });
  fc.assert(property, { seed: 1 });
});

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
    const [plain, zero, gated] = [await run(() => OPEN), await run(() => () => 0), await run(gaussianGate)];
    expect(zero.draws).toEqual(plain.draws);
    for (const { gap } of [plain, gated]) expect(gap(exact)).toBeLessThan(0.08);
    expect(gated.counts.skipped).toBeGreaterThan(0);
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

  test("the gate is a lower quantile, and the efficiency counts early rejections", () => {
    expectNear(optimistic(2, 1, 0.05), 0.3551, 1e-4);
    expectNear(
      Object.assign(new SweepCounts(), { proposed: 100_000, simulated: 55_116, accepted: 38_017 }).efficiency,
      0.7241,
      1e-4,
    );
  });
});

describe("the chains", () => {
  test("weigh two far modes by their mass, even with no tempering", async () => {
    const generator = createGenerator(1);
    const start = box(1, 3, generator);
    const target = batched(([t]) => Math.log(0.8 * Math.exp(-50 * (t + 2) ** 2) + 0.2 * Math.exp(-50 * (t - 2) ** 2)));
    for (const points of [
      (await temper(start, target, 4000, generator)).points,
      await advance(start.sample(4000), target, 150, generator),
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

test("the partition sampler visits each of the 15 partitions as often as its evidence says", () => {
  const generator = createGenerator(3);
  const points = range(10).map(() => [...generator.normals(4)]);
  const data = { points, values: points.map(([a, b, c]) => a * b + c) };
  const [logs, visits] = [new Map(), new Map()];
  const keyOf = (groups) => groups.map(String).sort().join("|");
  const evidence = (groups) =>
    logs.get(keyOf(groups)) ??
    logs.set(keyOf(groups), new GaussianProcess(firstKernel(groups), data).logEvidence).get(keyOf(groups));
  for (let step = 0, groups = [[0, 1, 2, 3]]; step < 40_000; step++) {
    groups = regrouped(groups, step % 4, evidence, () => generator.uniform());
    visits.set(keyOf(groups), (visits.get(keyOf(groups)) ?? 0) + 1 / 40_000);
  }
  const exact = normaliseLogWeights([...logs.values()]);
  expect(exact).toHaveLength(15);
  expect(Math.max(...exact)).toBeLessThan(0.7);
  expect(
    [...logs.keys()].reduce((sum, key, k) => sum + Math.abs((visits.get(key) ?? 0) - exact[k]) / 2, 0),
  ).toBeLessThan(0.03);
});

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

describe("the summary likelihood", () => {
  const generator = createGenerator(5);
  function intervalsOf(rows, d, observed) {
    const { logLikelihood } = buildSurface(fitMixture(rows, generator, 1), d);
    const cost = (point) => -logLikelihood(point, observed);
    const search = { box: Array(d).fill([-12, 12]), steps: Array(d).fill(1) };
    const best = leastCost(cost, Array(d).fill(0), search);
    return range(d).map((j) => [-1, 1].map((side) => profileEnd(cost, best, [], search, [j, side, 3.841])[j]));
  }

  test.each([
    [3, 2],
    [0, 3],
  ])("does not depend on drawing the parameter from N(%d, %d²)", (centre, spread) => {
    const rows = range(20_000)
      .map(() => centre + spread * generator.normal())
      .map((theta) => [theta, theta + generator.normal()]);
    expectAllNear(intervalsOf(rows, 1, [1])[0], [-0.96, 2.96], 0.06);
  });

  test("profiles out the other parameters, and gives an ignored one its whole range", () => {
    const rows = range(40_000)
      .map(() => [...generator.normals(3)].map((z) => 5 * z))
      .map(([a, b, c]) => [a, b, c, a + b + generator.normal(), b + generator.normal()]);
    const [first, , ignored] = intervalsOf(rows, 3, [1, 1]);
    for (const [k, end] of first.entries()) expectNear(end, 2.77 * (2 * k - 1), 0.1);
    expect(ignored).toEqual([-12, 12]);
  });

  test("has corrections that restore coverage where the χ² law is too short", () => {
    const statistic = () => {
      const sample = generator.normals(10);
      return 10 * Math.log1p((mean(sample) / sd(sample)) ** 2);
    };
    const thresholds = computeThresholds(range(40_000).map(statistic), 0.95);
    const fresh = range(40_000).map(statistic);
    expectAllNear(
      Object.values(thresholds).map((most) => computeShare(fresh, (value) => value <= most)),
      [0.93, 0.95, 0.95],
      0.008,
    );
  });

  test("covers at a truth far out in the prior, where the credible interval does not", () => {
    const rows = range(20_000)
      .map(() => 3 * generator.normal())
      .map((theta) => [theta, theta + generator.normal()]);
    const { logLikelihood } = buildSurface(fitMixture(rows, generator, 1), 1);
    for (const [truth, credible] of [
      [0, 0.994],
      [3, 0.41],
    ]) {
      const data = range(4000).map(() => truth + generator.normal());
      const isCovered = (t) => {
        const cost = (point) => -logLikelihood(point, [t]);
        return 2 * (cost([truth]) - leastCost(cost, [t], { box: [[-12, 12]], steps: [1] }).cost) <= 3.841;
      };
      expectAllNear(
        [computeShare(data, isCovered), computeShare(data, (t) => Math.abs(t / 2 - truth) < 1.386)],
        [0.95, credible],
        0.03,
      );
    }
  });
});
