import jStat from "jstat";
import { beforeAll, describe, expect, test } from "vitest";
import { loadModel } from "../../runtime/node.ts";
import {
  categorical,
  defineProblem,
  dependent,
  integer,
  normal,
  poisson,
  scalar,
  train,
  uniform,
} from "../../training/index.ts";
import { expectCoverage, freshSimulations } from "../support/coverage.ts";
import { expectNear, mean } from "../support/statistics.ts";

const trained = async (problem, options) =>
  loadModel((await train(problem, { simulations: 8000, calibration: 1000, effort: "quick", ...options })).files);
const normalised = (weights) => weights.map((weight) => weight / weights.reduce((sum, each) => sum + each));
const bell = (x, centre, sd) => jStat.normal.pdf(x, centre, sd);

describe("a category beside a continuous parameter and a count", () => {
  const OFFSETS = { low: -2, mid: 0, high: 2 };
  const problem = defineProblem({
    name: "mixed",
    parameters: { kind: categorical(["low", "high", "mid"], [1, 1, 2]), mu: normal(0, 1), n: poisson(30) },
    observation: { y: scalar(), count: scalar() },
    simulate: ({ kind, mu, n }, random) => ({ y: random.normal(OFFSETS[kind] + mu, 0.5), count: random.normal(n, 2) }),
  });
  const observation = { y: 1.2, count: 33.3 };
  const exact = normalised([-2, 2, 0].map((offset, k) => [1, 1, 2][k] * bell(1.2, offset, Math.sqrt(1.25))));
  let model;
  beforeAll(async () => {
    model = await trained(problem, { simulations: 20_000 });
  });

  test("gets exact probabilities, and draws that depend on it", async () => {
    const { samples, categories, summary } = await model.infer(observation, { draws: 4000, seed: 1 });
    expect(Object.keys(samples)).toEqual(["kind", "mu", "n"]);
    expect(Object.keys(summary)).toEqual(["mu", "n"]);
    for (const [k, label] of categories.kind.labels.entries())
      expectNear(categories.kind.probabilities[label], exact[k], 0.06, label);
    expect(categories.kind.set).toEqual(["high", "mid"]);
    expectNear(mean(samples.mu.filter((_, i) => samples.kind[i] === 1)), 0.8 * (1.2 - 2), 0.15);
    expectNear(mean(samples.mu.filter((_, i) => samples.kind[i] === 2)), 0.8 * 1.2, 0.15);
  });

  test("never draws a fraction of a count", async () => {
    const { samples, summary, intervals } = await model.infer(observation, { seed: 1 });
    expect([...samples.n, ...samples.kind, intervals.n.lower, intervals.n.upper].every(Number.isInteger)).toBe(true);
    const weights = normalised(Array.from({ length: 80 }, (_, n) => jStat.poisson.pdf(n, 30) * bell(33.3, n, 2)));
    expectNear(summary.n.mean, 80 * mean(weights.map((weight, n) => weight * n)), 0.5);
  });

  test("has a density that sums and integrates to 1, and is 0 between whole numbers", async () => {
    const grid = ["low", "high", "mid"].flatMap((kind) =>
      Array.from({ length: 30 * 100 }, (_, i) => ({ kind, n: 18 + (i % 30), mu: -5 + Math.floor(i / 30) / 10 })),
    );
    expectNear(
      (await model.logProb(grid, observation)).reduce((sum, value) => sum + Math.exp(value) / 10, 0),
      1,
      0.005,
    );
    expect(await model.logProb({ kind: "mid", mu: 1, n: 32.5 }, observation)).toBe(-Infinity);
    await expect(model.logProb({ kind: "other", mu: 1, n: 32 }, observation)).rejects.toThrow(
      /"kind" must be one of "low"/,
    );
  });

  test("has sets and intervals that cover", async () => {
    const hits = [];
    for (const { parameters, observation: fresh } of freshSimulations(problem, 2000, 3)) {
      const { categories, intervals } = await model.infer(fresh, { draws: 0, level: 0.9 });
      hits.push([
        categories.kind.set.includes(parameters.kind),
        parameters.n >= intervals.n.lower && parameters.n <= intervals.n.upper,
      ]);
    }
    const error = 4 * Math.sqrt(0.09 * (1 / 2000 + 1 / 1000));
    expectNear(mean(hits.map(([kind]) => Number(kind))), 0.9, error);
    // Whole-number ends can only add coverage.
    expect(mean(hits.map(([, n]) => Number(n)))).toBeGreaterThan(0.9 - error);
  });
});

test("an integer alone gets its exact masses", async () => {
  const model = await trained(
    defineProblem({
      name: "die",
      parameters: { k: integer(-2, 3) },
      observation: { y: scalar() },
      simulate: ({ k }, random) => ({ y: random.normal(k, 0.6) }),
    }),
  );
  const values = [-2, -1, 0, 1, 2, 3];
  const exact = normalised(values.map((k) => bell(0.3, k, 0.6)));
  const masses = await model.logProb(
    [...values, 4].map((k) => ({ k })),
    { y: 0.3 },
  );
  const { samples } = await model.infer({ y: 0.3 }, { draws: 4000, seed: 1 });
  for (const [i, k] of values.entries()) {
    expectNear(Math.exp(masses[i]), exact[i], 0.06);
    expectNear(
      mean(samples.k.map((value) => Number(Object.is(value, k)))),
      Math.exp(masses[i]),
      4 * Math.sqrt(0.25 / 4000),
    );
  }
  expect(masses[6]).toBe(-Infinity);
});

test("a bound that moves with an earlier parameter holds in every draw, and the density knows it", async () => {
  const problem = defineProblem({
    name: "ordered",
    parameters: { beta: uniform(0.1, 1), gamma: dependent(({ beta }) => uniform(0.01, beta)) },
    observation: { y: scalar() },
    simulate: ({ beta, gamma }, random) => ({ y: random.normal(beta - gamma, 0.1) }),
  });
  const model = await trained(problem);
  expect(model.manifest.parameters[1]).toMatchObject({ low: 0.01, high: 1 });
  for (const y of [0, -5]) {
    const { samples } = await model.infer({ y }, { draws: 5000, seed: 1 });
    expect(samples.gamma.every((gamma, i) => gamma >= Math.fround(0.01) && gamma <= samples.beta[i])).toBe(true);
  }
  const grid = Array.from({ length: 300 ** 2 }, (_, i) => ({
    beta: ((i % 300) + 0.5) / 300,
    gamma: (Math.floor(i / 300) + 0.25) / 300,
  }));
  expectNear(mean((await model.logProb(grid, { y: 0.3 })).map(Math.exp)), 1, 0.02);
  await expectCoverage(model, problem, (parameters) => parameters, 1000);
});
