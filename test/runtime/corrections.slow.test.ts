/** θ ~ N(0, I₂), with 100 records from N(θ, I₂). The posterior is N(Σx / 101, I / 101). */

import { beforeAll, describe, expect, test } from "vitest";
import { range } from "../../numerics/rows.ts";
import { openFiles } from "../../runtime/bundle/source.ts";
import { openModelParts } from "../../runtime/model.ts";
import { loadModel } from "../../runtime/node.ts";
import {
  check,
  createRandom,
  defineProblem,
  logDensity,
  normal,
  scalar,
  set,
  train,
  uniform,
  vector,
} from "../../training/index.ts";
import { engine } from "../support/graphs.ts";
import { expectAllNear, expectNear, mean, sd } from "../support/statistics.ts";

const random = createRandom(3);
const recordsAt = (theta, source) => range(100).map(() => ({ x: theta.map((centre) => source.normal(centre, 1)) }));
const logNormal = (x, centre, variance) => -0.5 * ((x - centre) ** 2 / variance + Math.log(2 * Math.PI * variance));

describe("a set of 100 records", () => {
  const problem = defineProblem({
    name: "gaussian",
    parameters: { theta: vector(2, normal(0, 1)) },
    derived: { total: ({ theta }) => theta.sum(1) },
    observation: { data: set({ x: vector(2) }, { min: 100, max: 100 }) },
    simulate: ({ theta }, source) => ({ data: recordsAt(theta, source) }),
    logLikelihood: ({ theta }, { data }) => logDensity.normal(data.x, theta.expandDims(1), 1),
  });
  let model;
  let files;
  beforeAll(async () => {
    ({ files } = await train(problem, { simulations: 8000, calibration: 1500, effort: "quick", estimator: "mixture" }));
    model = await loadModel(files);
  });

  async function trials(count, spoil) {
    const results = [];
    for (const _ of range(count)) {
      const theta = [random.normal(), random.normal()];
      const observation = { data: spoil(recordsAt(theta, random)) };
      const [plain, repaired] = [
        await model.infer(observation, { draws: 2, seed: 1 }),
        await model.infer(observation, { draws: 2, seed: 1, correct: "repair" }),
      ];
      const errorOf = ({ summary }) =>
        Math.hypot(summary.theta_1.mean - theta[0], summary.theta_2.mean - theta[1]) / Math.SQRT2;
      const { lower, upper } = repaired.intervals.theta_1;
      results.push({
        plain,
        repaired,
        before: errorOf(plain),
        after: errorOf(repaired),
        covered: lower < theta[0] && theta[0] < upper,
      });
    }
    return { results, average: (pick) => mean(results.map((each) => Number(pick(each)))) };
  }

  test("sets off the alarm 5% of the time when clean, and otherwise gets exactly the plain answer", async () => {
    const { results, average } = await trials(600, (data) => data);
    expectNear(
      average(({ repaired }) => repaired.correction.pValue <= 0.05),
      0.05,
      3.5 * Math.sqrt(0.0475 * (1 / 600 + 1 / 1500)),
    );
    expectNear(
      average(({ after }) => after),
      0.09,
      0.015,
    );
    for (const { plain, repaired } of results.filter((each) => !each.repaired.correction.applied))
      expect(repaired).toEqual({ ...plain, correction: repaired.correction });
  });

  test("is repaired, and labelled so, when a fifth of it is shifted by 8", async () => {
    const { results, average } = await trials(100, (data) =>
      data.map(({ x }, i) => ({ x: x.map((value) => value + (i < 20 ? 8 : 0)) })),
    );
    expectNear(
      average(({ before }) => before),
      1.59,
      0.1,
    );
    expect(average(({ after }) => after)).toBeLessThan(0.2);
    expect(average(({ repaired }) => repaired.correction.applied)).toBeGreaterThanOrEqual(0.99);
    expect(average(({ covered }) => covered)).toBeGreaterThan(0.8);
    expectNear(
      average(({ repaired }) => repaired.correction.contamination),
      0.2,
      0.04,
    );
    const [{ plain, repaired }] = results;
    expect(plain.validity.reasons.join()).toMatch(/correct: "repair"/);
    expect(repaired).toMatchObject({ validity: { verdict: "warn" }, intervals: { total: { kind: "credible" } } });
    expect(repaired.validity.reasons.join()).toMatch(/repaired posterior/);
    expect(repaired.region).toBeUndefined();
  });

  test("gains from repair with outliers at ±3 too", async () => {
    const { average } = await trials(300, (data) =>
      data.map((record) => (random.bernoulli(0.2) ? { x: Array(2).fill(random.bernoulli(0.5) ? 3 : -3) } : record)),
    );
    expect(average(({ after }) => after)).toBeLessThan(0.8 * average(({ before }) => before));
  });

  test("is past repair in the wrong units", async () => {
    const { results } = await trials(10, (data) => data.map(({ x }) => ({ x: x.map((value) => 10 * value) })));
    for (const { repaired } of results)
      expect(repaired).toMatchObject({ correction: { applied: false }, validity: { verdict: "fail" } });
  });

  test("has an embedding that is its records' mean features, with the right gradient", async () => {
    const [features, embedding] = await Promise.all(
      ["features", "embedding"].map((name) => engine.open(files[`repair-${name}.onnx`])),
    );
    const { examine } = await openModelParts(openFiles(files), engine);
    const seen = [];
    for (const _ of range(100))
      seen.push(await features.run((await examine({ data: recordsAt([0.5, -0.3], random) })).encoded.inputs));
    const block = (data) => ({ data: Float32Array.from(data), dims: [1, data.length] });
    const average = block(seen[0].features.data.map((_, k) => mean(seen.map((each) => each.features.data[k]))));
    const at = (summary) => embedding.run({ summary: block(summary), given: seen[0].given, features: average });
    // One set's own noise is about 0.006, and the prior's standard units are θ's to about 0.02.
    expect((await at([0.5, -0.3])).distance.data[0]).toBeLessThan(0.0015);
    const slope = ((await at([1.01, 0])).distance.data[0] - (await at([0.99, 0])).distance.data[0]) / 0.02;
    expectNear(2 * (await at([1, 0])).gradient.data[0], slope, 1e-3 * slope);
  });

  test("gets the exact posterior, evidence and leave-one-out densities from its likelihood", async () => {
    const data = recordsAt([0.5, -1], random).with(7, { x: [4, -1] });
    const { samples, summary, correction } = await model.infer({ data }, { seed: 1, correct: "importance" });
    const columns = [0, 1].map((j) => data.map(({ x }) => x[j]));
    const centres = columns.map((column) => (100 * mean(column)) / 101);
    const error = 4 * Math.sqrt(1 / 101 / correction.effectiveSampleSize);
    expectAllNear(
      [summary.theta_1.mean, summary.theta_2.mean, summary.theta_1.sd],
      [...centres, Math.sqrt(1 / 101)],
      error,
    );
    expectNear(sd(samples.total), Math.sqrt(2 / 101), 0.012);
    expectNear(samples.total[0], samples.theta_1[0] + samples.theta_2[0], 1e-6);
    const sum = (term) => 2 * mean(columns.map(term));
    const evidence = sum(
      (column, j) =>
        100 * mean(column.map((x) => logNormal(x, centres[j], 1))) +
        logNormal(centres[j], 0, 1) -
        logNormal(0, 0, 1 / 101),
    );
    expectNear(correction.logEvidence, evidence, 0.05);
    const records = correction.leaveOneOut.data;
    const exact = range(100).map((i) =>
      sum((column) => logNormal(column[i], (100 * mean(column) - column[i]) / 100, 1.01)),
    );
    expectAllNear(
      records.map(({ logPredictive }) => logPredictive),
      exact,
      0.01,
    );
    expect(records[7].influence).toBe(Math.max(...records.map(({ influence }) => influence)));
  });
});

describe("a network that has seen almost nothing", () => {
  const problemWith = (noise) =>
    defineProblem({
      name: "cubic",
      parameters: { mu: uniform(-2, 2) },
      observation: { x: scalar() },
      simulate: ({ mu }, source) => ({ x: source.normal(mu ** 3, 0.3) }),
      logLikelihood: ({ mu }, { x }) => logDensity.normal(x, mu.square().mul(mu), noise),
    });
  const options = { simulations: 50, calibration: 2000, effort: "quick", estimator: "mixture" };

  test("is told to try its likelihood, which then gives the exact posterior", async () => {
    const model = await loadModel((await train(problemWith(0.3), options)).files);
    const grid = range(4000).map((k) => -2 + (k + 0.5) / 1000);
    const masses = grid.map((mu) => Math.exp(logNormal(3, mu ** 3, 0.09)));
    const centre = mean(grid.map((mu, k) => mu * masses[k])) / mean(masses);
    const [plain, corrected] = [
      await model.infer({ x: 3 }),
      await model.infer({ x: 3 }, { seed: 1, correct: "importance" }),
    ];
    expect(plain.validity.reasons.join()).toMatch(/correct: "exact"/);
    expect(plain.summary.mu.sd).toBeGreaterThan(0.07);
    expectAllNear([corrected.summary.mu.mean, corrected.summary.mu.sd], [centre, 0.0487], 0.005);
    expectNear(corrected.correction.logEvidence, Math.log(mean(masses)), 0.1);
    await expect(model.infer({ x: 3 }, { correct: "repair" })).rejects.toThrow(
      /cannot "correct" by repair, which needs/,
    );
  });

  test("fails its check where the likelihood is not the simulator's", async () => {
    const problem = problemWith(0.1);
    const { files, manifest } = await train(problem, options);
    expect(manifest.test.findings.join()).toMatch(/likelihood does not match/);
    expect((await check(files, { problem, simulations: 200 })).checks.likelihood.status).toBe("fail");
  });
});
