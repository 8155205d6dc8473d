import { expect, test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { dependent, normal, uniform } from "../../problem/index.ts";
import { wrapGenerator } from "../../problem/random.ts";
import { applyPrior } from "../../runtime/corrections/prior.ts";
import { loadModel } from "../../runtime/index-node.ts";

const real = (name, prior, more = {}) => ({ name, prior, low: null, high: null, ...more });
const estimator = { name: "exact", passes: 1, capabilities: { jointDraws: true } };

/** Reweights an exact posterior, of which `drawRow` gives one draw. */
async function reweigh(parameters, drawRow, prior, { problem = undefined, base = {} } = {}) {
  async function draw(count) {
    const random = wrapGenerator(createGenerator(1));
    const rows = Array.from({ length: count }, (_, i) => drawRow(random, i));
    return rows[0].map((_, j) => Float32Array.from(rows, (row) => row[j]));
  }
  const parts = { manifest: { parameters, derived: [], estimator }, problem };
  const request = { draws: 10, level: 0.9, seed: 1 };
  const { posterior, account, opinions } = await applyPrior(parts as never, request, { draw, ...base }, prior);
  return { ...posterior.estimates, account, ...opinions[0] };
}

/** Under N(0, 1), y = 1 with unit noise gives this posterior. Under N(2, 0.5) it gives N(1.8, √0.2). */
const drawPosterior = (random) => random.normal(0.5, Math.SQRT1_2);
const theta = [real("theta", "normal(0, 1)")];
const one = (random) => [drawPosterior(random)];

function expectMoments({ mean, sd }, exactMean, exactSd) {
  // Four Monte Carlo errors at an effective size of 1,500.
  expect(Math.abs(mean - exactMean) / exactSd).toBeLessThan(0.1);
  expect(Math.abs(sd / exactSd - 1)).toBeLessThan(0.08);
}

test("a new prior gives the conjugate posterior, with credible intervals", async () => {
  const { summary, intervals, verdict } = await reweigh(theta, one, { theta: { normal: [1.5, 0.5] } });
  expectMoments(summary.theta, 1.4, Math.sqrt(0.2));
  expect([intervals.theta.kind, verdict]).toEqual(["credible", "pass"]);
});

test("a vector takes a prior by its name, which an element's overrides, in the user's units", async () => {
  const rescaling = { offset: [1e9, 1e9], scale: [4, 4] };
  const { summary } = await reweigh(
    [real("v", "normal(1000000000, 4)", { length: 2, rescaling })],
    (random) => [drawPosterior(random), drawPosterior(random)],
    { v: { normal: [1e9 + 4, 2] }, v_2: { normal: [1e9, 2] } },
  );
  expectMoments(summary.v_1, 1, Math.sqrt(0.2));
  expectMoments(summary.v_2, 0.2, Math.sqrt(0.2));
});

test("a category's and a simplex's new priors replace the trained weights", async () => {
  const kind = real("kind", 'categorical(["a","b"], [3,1])', { labels: ["a", "b"], integer: true, low: 0, high: 1 });
  const shares = real("w", "dirichlet([2,1])", { length: 2, kind: "simplex", low: 0, high: 1 });
  const { categories, summary } = await reweigh(
    [kind, shares],
    (random) => [random.bernoulli(0.5), ...random.dirichlet([5, 3])],
    { kind: { categorical: { b: 1, a: 1 } }, w: { dirichlet: [2, 3] } },
  );
  expect(Math.abs(categories.kind.probabilities.b - 0.75)).toBeLessThan(0.04);
  expectMoments(summary.w_1, 0.5, Math.sqrt(0.25 / 11));
});

test("a dependent prior's density comes from the problem, and without that is refused", async () => {
  const problem = { parameters: { a: uniform(-1, 1), b: dependent(({ a }) => normal(a as number, 2)) } };
  const parameters = [real("a", "uniform(-1, 1)"), real("b", "dependent on earlier parameters")];
  const drawPrior = (random) => [random.uniform(-1, 1)].flatMap((a) => [a, random.normal(a, 2)]);
  const prior = { b: { normal: [2, 0.5] } };
  const { summary } = await reweigh(parameters, drawPrior, prior, { problem });
  expectMoments(summary.a, 0, Math.sqrt(1 / 3));
  expectMoments(summary.b, 2, 0.5);
  await expect(reweigh(parameters, drawPrior, prior)).rejects.toThrow(/"b" was trained with.*"problem"/);
});

test.each([
  [{ normal: [-2.8, 0.2] }, /unreliable.*tail/],
  [{ normal: [0.5, 0.001] }, /unreliable.*narrower/],
  [{ uniform: [-3.4, -3.3] }, /No draw/],
])("weights that cannot be trusted do not pass: %j", async (stated, reason) => {
  const answer = await reweigh(theta, one, { theta: stated });
  expect(answer.verdict).not.toBe("pass");
  expect(answer.reason).toMatch(reason);
});

test("a correction's repeated draws count once", async () => {
  const few = (_, i) => [drawPosterior(wrapGenerator(createGenerator(i % 200)))];
  const { account, verdict } = await reweigh(theta, few, { theta: { normal: [0, 0.9] } }, { base: { estimates: {} } });
  expect(account.effectiveSampleSize).toBeLessThanOrEqual(200);
  expect(verdict).toBe("warn");
});

test.each([
  [{ theta: { normal: [0, 3] } }, /"theta" reaches beyond the trained prior, normal\(0, 1\)/],
  [{ theta: { normal: [6, 0.1] } }, /reaches beyond/],
  [{ phi: { normal: [0, 1] } }, /"phi" is not a parameter/],
  [{ theta: { gauss: [0, 1] } }, /"gauss" is not one of/],
  [{ theta: { normal: [0] } }, /takes \[mean, sd\]/],
  [{ theta: { normal: [0, 0] } }, /spread above 0/],
  [{ theta: { normal: [0, -1] } }, /sd must be/],
  [{ theta: { poisson: [1] } }, /real numbers/],
  [{ theta: 3 }, /one family/],
  [null, /must name a parameter/],
])("a bad prior is refused by name: %j", async (prior, message) => {
  await expect(reweigh(theta, one, prior)).rejects.toMatchObject({
    field: "prior",
    message: expect.stringMatching(message),
  });
});

test("a trained model takes a normal well inside its bounds, and refuses one across them", async () => {
  const model = await loadModel("test/fixtures/format-2");
  const observation = { y: [0.7, 0.45, 0.3, 0.2] };
  const { summary, mode, prior } = await model.infer(observation, {
    prior: { rate: { normal: [0.8, 0.01] } },
    mode: true,
  });
  for (const value of [summary.rate.mean, mode.rate as number]) expect(Math.abs(value - 0.8)).toBeLessThan(0.02);
  expect(prior.effectiveSampleSize).toBeLessThan(prior.proposals);
  await expect(model.infer(observation, { prior: { rate: { normal: [0.6, 0.1] } } })).rejects.toThrow(
    /1[56](\.\d)?% of it/,
  );
});
