import { describe, expect, test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { range } from "../../numerics/rows.ts";
import { computeMoments, normaliseLogWeights } from "../../numerics/statistics.ts";
import { defineProblem, normal, scalar } from "../../problem/index.ts";
import { wrapGenerator } from "../../problem/random.ts";
import { LAWS } from "../../problem/replay/laws.ts";
import { pool } from "../../runtime/index.ts";
import {
  createModel,
  createNormal,
  expectMoments,
  real,
  shared,
  solveNormal,
  sum,
  toObservations,
  YS,
} from "../support/exact-models.ts";

describe("repeats", () => {
  test("twenty skewed posteriors give the conjugate one, with a warning that a bias would grow", async () => {
    const model = createModel([real("rate", "gamma(2, 1)", { low: 0 })], ({ y }) => ({ rate: ["gamma", 2 + y, 2] }));
    const random = wrapGenerator(createGenerator(1));
    const counts = range(20).map(() => random.poisson(3));
    const { summary, validity } = await pool(model, toObservations(counts), { shared: ["rate"], seed: 1 });
    expectMoments(summary.rate, { mean: (2 + sum(counts)) / 21, sd: Math.sqrt(2 + sum(counts)) / 21 });
    expect(validity).toEqual({ verdict: "warn", reasons: [expect.stringMatching(/bias.*grows/)] });
  });

  test("a share that lies near its bound gives the conjugate posterior", async () => {
    const model = createModel([real("p", "uniform(0, 1)", { low: 0, high: 1 })], ({ y }) => ({
      p: ["beta", 1 + y, 4 - y],
    }));
    const { summary } = await pool(model, toObservations([0, 0, 1, 0, 0, 0]), { shared: ["p"], seed: 1 });
    expectMoments(summary.p, { mean: 0.1, sd: Math.sqrt(0.09 / 21) });
  });

  test("a model with no density is pooled from its draws, and ids and verdicts pass through", async () => {
    const observations = [{ y: 3 }, { y: 5, odd: true }];
    const answer = await pool(createNormal(0, { density: false }), observations as never, {
      ...shared,
      labels: [{ id: "a" }, { id: "b" }],
    });
    expectMoments(answer.summary.theta, solveNormal([3, 5]));
    expect(answer.individuals[1]).toMatchObject({ labels: { id: "b" }, validity: { verdict: "warn" } });
    expect(answer.validity).toEqual({
      verdict: "warn",
      reasons: [expect.stringMatching(/row 2 \(id "b"\): It is odd/)],
    });
  });

  test("the problem's likelihood removes a bias, which otherwise grows by the reported gain", async () => {
    const problem = defineProblem({
      name: "normal",
      parameters: { theta: normal(0, 10) },
      observation: { y: scalar() },
      simulate: ({ theta }, random) => ({ y: random.normal(theta, 2) }),
    });
    const model = createNormal(0.3, { correction: { method: "exact", likelihood: "replayed" } });
    const ys = YS.slice(0, 3);
    const exact = solveNormal(ys);
    const { summary, pooling } = await pool(model, toObservations(ys), shared);
    expectMoments(summary.theta, { ...exact, mean: exact.mean + 0.3 * pooling.biasGain * exact.sd });
    expectMoments(
      (await pool(model, toObservations(ys), { ...shared, correct: "exact", problem })).summary.theta,
      exact,
    );
  });

  test.each([
    [[-9, 8, 0], "fail", /disagree about theta/],
    [[41, 42, 43], "warn", /beyond the values that the model was trained on/],
  ])("the repeats %j get %s", async (ys, verdict, reason) => {
    const { validity } = await pool(createNormal(), toObservations(ys), shared);
    expect(validity).toEqual({ verdict, reasons: [expect.stringMatching(reason)] });
  });

  test("weights that a few draws carry do not pass", async () => {
    const spiky = async (list) => list.map(({ theta }) => -((theta - 3) ** 2) / 8 + 9 * Math.sin(1e4 * theta) ** 101);
    const model = Object.assign(createNormal(), { logProb: spiky });
    const { validity } = await pool(model, toObservations([3, 3]), shared);
    expect(validity.verdict).not.toBe("pass");
    expect(validity.reasons[0]).toMatch(/weights are unreliable/);
  });
});

describe("a population", () => {
  /** By quadrature over τ, given which μ ~ N(0, 5) and each θ are normal. */
  function solve(ys, logPrior, taus) {
    const terms = taus.map((tau) => {
      const variance = 4 + tau ** 2;
      const precision = 1 / 25 + ys.length / variance;
      const mu = sum(ys) / variance / precision;
      const misfit =
        sum(ys.map((y) => (y - mu) ** 2 / variance + Math.log(variance))) + mu ** 2 / 25 + Math.log(precision);
      const pull = 4 / variance;
      const first = [ys[0] + pull * (mu - ys[0]), pull * tau ** 2 + pull ** 2 / precision];
      return { log: logPrior.logDensity(tau) - misfit / 2, mu: [mu, 1 / precision], tau: [tau, 0], first };
    });
    const weights = normaliseLogWeights(terms.map(({ log }) => log));
    return (key) => {
      const [means, variances] = [0, 1].map((k) =>
        computeMoments(
          terms.map((term) => term[key][k]),
          weights,
        ),
      );
      return { mean: means.mean, sd: Math.sqrt(means.sd ** 2 + variances.mean) };
    };
  }

  test.each([3, 1e-4])("has the exact mean, spread and shrinkage when tau is about %d", async (scale) => {
    const hyperpriors = { "theta.mu": { normal: [0, 5] }, "theta.tau": { halfNormal: [scale] } };
    const answer = await pool(createNormal(), toObservations(YS), { population: ["theta"], hyperpriors, seed: 1 });
    const exact = solve(
      YS,
      LAWS.halfNormal(scale),
      range(500).map((k) => ((k + 0.5) * scale) / 100),
    );
    expectMoments(answer.summary["theta.mu"], exact("mu"));
    expectMoments(answer.summary["theta.tau"], exact("tau"));
    expectMoments(answer.individuals[0].summary.theta, exact("first"));
    expect(answer.validity.verdict).toBe("pass");
  });

  test("of a positive parameter is log-normal, and keeps its default hyperpriors where the data say nothing", async () => {
    const model = createModel([real("size", "logNormal(-30, 0.5)", { low: 0 })], () => ({
      size: ["logNormal", -30, 0.5],
    }));
    const { summary, samples, pooling } = await pool(model, [{}, {}], { population: ["size"], seed: 1 });
    expect(pooling.scales).toEqual({ size: "log" });
    expectMoments(summary["size.mu"], { mean: -30, sd: 0.5 });
    expect(Math.abs(summary["size.tau"].median / (0.5 * 0.6745) - 1)).toBeLessThan(0.15);
    const [mu, tau, mean] = ["mu", "tau", "mean"].map((key) => samples[`size.${key}`][0]);
    expect(Math.log(mean)).toBeCloseTo(mu + tau ** 2 / 2, 6);
  });

  test("of one parameter can go with another that is shared", async () => {
    const model = createModel([real("a", "normal(0, 10)"), real("theta", "normal(0, 10)")], ({ x, y }) => ({
      a: ["normal", x / 1.04, 2 / Math.sqrt(1.04)],
      theta: ["normal", y / 1.04, 2 / Math.sqrt(1.04)],
    }));
    const xs = [-4, -6, -3, -5, -7, -4];
    const hyperpriors = { "theta.mu": { normal: [0, 5] }, "theta.tau": { halfNormal: [3] } };
    const observations = YS.map((y, i) => ({ x: xs[i], y }));
    const { summary } = await pool(model, observations, { shared: ["a"], population: ["theta"], hyperpriors, seed: 1 });
    const exact = solve(
      YS,
      LAWS.halfNormal(3),
      range(500).map((k) => (k + 0.5) * 0.03),
    );
    expectMoments(summary.a, solveNormal(xs));
    expectMoments(summary["theta.tau"], exact("tau"));
  });
});
