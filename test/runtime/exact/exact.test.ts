/** The exact tier on stored bundles. Each is given a simulator that it was not trained on, so its network is wrong. */
import { describe, expect, test } from "vitest";
import outbreak from "../../../models/outbreak/problem.ts";
import { range } from "../../../numerics/rows.ts";
import { categorical, logNormal, normal, scalar, set, uniform, vector } from "../../../problem/index.ts";
import { loadModel } from "../../../runtime/node.ts";
import { expectNear } from "../../support/statistics.ts";

const y = [0.76, 1.29, 0.92, 1.17];
const level = {
  name: "decay",
  parameters: { rate: uniform(0.5, 2) },
  observation: { y: vector(4) },
  simulate: ({ rate }, random) => ({ y: y.map(() => rate + 0.1 * random.normal()) }),
};
const load = (problem, more) => loadModel("test/fixtures/format-2", { problem, ...more });
const EXACT = { correct: "exact", seed: 1 };

/** The posterior is N(1.035, 0.05²). */
function expectExact({ summary, intervals, correction }) {
  expect(correction.applied).toBe(true);
  expectNear(summary.rate.median, 1.035, 0.005);
  expectNear(intervals.rate.upper - intervals.rate.lower, 0.1645, 0.016);
  expect(intervals.rate.kind).toBe("credible");
}

test("it answers with the simulator's own posterior, evidence and mode, and says how", async () => {
  let runs = 0;
  const counted = (...given) => {
    runs++;
    return level.simulate(...given);
  };
  const answer = await (await load({ ...level, simulate: counted })).infer({ y }, { ...EXACT, mode: true });
  expectExact(answer);
  expect(answer.correction).toMatchObject({ method: "exact", step: "laplace", likelihood: "replayed", runs });
  expectNear(answer.mode.rate, 1.035, 0.005);
  const squares = y.reduce((sum, value) => sum + ((value - 1.035) / 0.1) ** 2, 0);
  expectNear(
    answer.correction.logEvidence,
    -squares / 2 - 1.5 * Math.log(2 * Math.PI * 0.01) - Math.log(2 * 1.5),
    0.05,
  );
});

test("a likelihood that is supplied stands in for the replay", async () => {
  const logLikelihood = (points, seen) =>
    points.map(({ rate }) => seen.y.reduce((sum, value) => sum - 50 * (value - rate) ** 2, 0));
  const answer = await (await load({ ...level, simulate: () => ({}) }, { logLikelihood })).infer({ y }, EXACT);
  expectExact(answer);
  expect(answer.correction.likelihood).toBe("supplied");
  expect(answer.validity.reasons.join()).toContain("The supplied likelihood disagrees with the network");
});

test("a second mode that the network knows nothing of is found", async () => {
  const folded = {
    ...level,
    simulate: ({ rate }, random) => ({ y: y.map(() => random.normal(1.035 + 5 * (Math.abs(rate - 1.5) - 0.3), 0.1)) }),
  };
  const { samples } = await (await load(folded)).infer({ y }, EXACT);
  expectNear(samples.rate.filter((rate) => rate > 1.5).length / 1000, 0.5, 4 * Math.sqrt(0.25 / 1000));
});

test("too few runs give the plain answer, and never `pass`", async () => {
  const model = await load(level);
  for (const runs of [5, 2000]) {
    const { correction, validity, summary } = await model.infer({ y }, { ...EXACT, runs });
    expect(correction.applied).toBe(false);
    expect(correction.runs).toBeLessThanOrEqual(runs);
    expect(validity.reasons.join()).toMatch(/did not converge.*more "runs"/);
    expect(summary).toEqual((await model.infer({ y })).summary);
  }
});

test("a category and a set are answered by a bundle of the first release", async () => {
  const problem = {
    name: "a",
    parameters: { mu: normal(0, 1), sigma: logNormal(0, 0.3), kind: categorical(["a", "b"]) },
    observation: { y: vector(2, { optional: true }), more: set({ z: scalar() }, { min: 1, max: 3 }) },
    simulate: ({ mu, kind }, random, { sizes }) => ({
      y: [random.normal(mu, 0.05), random.normal()],
      more: range(sizes.more).map(() => ({ z: random.normal(kind === "a" ? 0 : 1, 1) })),
    }),
  };
  const model = await loadModel("test/fixtures/format-1", { problem });
  const { summary, categories, mode } = await model.infer(
    { y_1: 0.4, more: [{ z: 1 }, { z: 1 }] },
    { ...EXACT, mode: true },
  );
  expectNear(summary.mu.mean, 0.4 / 1.0025, 0.005);
  expectNear(categories.kind.probabilities.b, 1 / (1 + Math.exp(-1)), 4 * Math.sqrt(0.2 / 1500));
  expect(mode.kind).toBe("b");
  expectNear(mode.sigma, Math.exp(-0.09), 0.03);
});

describe("refusals", () => {
  const hidden = {
    ...level,
    simulate: ({ rate }, random) => ({ y: y.map(() => random.normal(rate, random.exponential(9))) }),
  };

  test("a simulator that cannot be replayed is named by its draw", async () => {
    await expect((await load(hidden)).infer({ y }, EXACT)).rejects.toThrow(
      /draw 1 of a run, random.exponential\(9\), affects/,
    );
  });

  test("without its problem, a model says how to give it", async () => {
    await expect((await load()).infer({ y }, EXACT)).rejects.toThrow("loadModel(source, { problem })");
  });

  test("another problem is refused when the model is loaded", async () => {
    await expect(load({ ...level, parameters: { rate: uniform(0, 9) } })).rejects.toThrow(
      /rate ~ uniform\(0, 9\).*rate ~ uniform\(0.5, 2\)/,
    );
  });
});

describe("on the shipped outbreak model", () => {
  const cases = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4];

  test("`auto` costs no run where the verdict is `pass`", async () => {
    const model = await loadModel("models/outbreak", { problem: outbreak });
    const { correction, ...answer } = await model.infer({ cases }, { correct: "auto", seed: 1 });
    expect(correction).toMatchObject({ method: "auto", applied: false, runs: 0 });
    expect(answer).toEqual(await model.infer({ cases }, { seed: 1 }));
  });

  test("`exact` replays its differential equation in under 10,000 runs, and keeps its derived quantity", async () => {
    const { correction, samples, summary, validity } = await (
      await loadModel("models/outbreak", { problem: outbreak })
    ).infer({ cases }, EXACT);
    expect([correction.step, validity.verdict]).toEqual(["importance", "pass"]);
    expect(correction.runs).toBeLessThan(10_000);
    expectNear(summary.beta.mean, 1.735, 0.0053);
    expectNear(samples.R0[7], samples.beta[7] / samples.gamma[7], 1e-5);
  });
});

test("the network's mode is the peak of its own density", async () => {
  const model = await loadModel("models/two-moons");
  const observation = { x: [0, 0] };
  const { mode, samples } = await model.infer(observation, { mode: true, seed: 1 });
  const heights = await model.logProb(
    range(1000).map((i) => ({ theta: [samples.theta_1[i], samples.theta_2[i]] })),
    observation,
  );
  expect(await model.logProb(mode, observation)).toBeGreaterThan(Math.max(...heights) - 0.05);
});
