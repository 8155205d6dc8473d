/** One model with an angle, a simplex and an ordered vector, whose exact posterior is known. */
import * as tf from "@tensorflow/tfjs";
import { beforeAll, expect, test } from "vitest";
import { range } from "../../numerics/rows.ts";
import { loadModel } from "../../runtime/node.ts";
import {
  categorical,
  circular,
  defineProblem,
  dirichlet,
  logDensity,
  normal,
  ordered,
  refine,
  scalar,
  train,
  vector,
} from "../../training/index.ts";
import { expectNear } from "../support/statistics.ts";

const TURN = 2 * Math.PI;
const problem = defineProblem({
  name: "constrained",
  parameters: { shares: dirichlet([2, 2, 2]), phase: circular(0, TURN), levels: ordered(2, normal(0, 1)) },
  observation: { counts: vector(3), east: scalar(), north: scalar(), seen: vector(2) },
  derived: {
    percent: ({ shares }) => shares.mul(100),
    opposite: ({ phase }) => tf.atan2(phase.sin().neg(), phase.cos().neg()),
  },
  simulate: ({ shares, phase, levels }, random) => ({
    counts: shares.map((share) => random.poisson(40 * share)),
    east: random.normal(Math.cos(phase), 0.2),
    north: random.normal(Math.sin(phase), 0.2),
    seen: levels.map((level) => random.normal(level, 0.5)),
  }),
  logLikelihood: ({ shares, phase, levels }, { counts, east, north, seen }) => ({
    counts: logDensity.poisson(counts, shares.mul(40)),
    east: logDensity.normal(east, phase.cos(), 0.2),
    north: logDensity.normal(north, phase.sin(), 0.2),
    seen: logDensity.normal(seen, levels, 0.5),
  }),
});
const observation = { counts: [4, 12, 24], east: 1, north: 0, seen: [0, 0] };

/**
 * The shares are Dirichlet(6, 14, 26), the phase is von Mises with concentration 25, and the levels are the lesser and
 * the greater of two normals of variance 0.2.
 */
const shareMoments = (weight) => [weight / 46, Math.sqrt((weight * (46 - weight)) / 47) / 46];
const EXACT = {
  shares_1: shareMoments(6),
  shares_3: shareMoments(26),
  percent_2: shareMoments(14).map((value) => 100 * value),
  phase: [0, 0.202],
  opposite: [Math.PI, 0.202],
  levels_1: [-Math.sqrt(0.2 / Math.PI), Math.sqrt(0.2 * (1 - 1 / Math.PI))],
  levels_2: [Math.sqrt(0.2 / Math.PI), Math.sqrt(0.2 * (1 - 1 / Math.PI))],
};

function expectExact({ summary, intervals, samples }, tolerance) {
  for (const [name, [mean, sd]] of Object.entries(EXACT)) {
    const gap = summary[name].mean - mean;
    expectNear(
      name === "phase" || name === "opposite" ? gap - TURN * Math.round(gap / TURN) : gap,
      0,
      tolerance * sd,
      name,
    );
    expectNear(summary[name].sd / sd, 1, tolerance, name);
    expectNear((intervals[name].upper - intervals[name].lower) / (3.29 * sd), 1, tolerance, name);
  }
  const { shares_1, shares_2, shares_3, phase, levels_1, levels_2 } = samples;
  const isKept = (i) =>
    Math.abs(shares_1[i] + shares_2[i] + shares_3[i] - 1) < 1e-6 &&
    Math.min(shares_1[i], shares_2[i], shares_3[i]) > 0 &&
    phase[i] >= 0 &&
    phase[i] < TURN &&
    levels_1[i] <= levels_2[i];
  expect(range(phase.length).filter((i) => !isKept(i))).toEqual([]);
}

let model;
beforeAll(async () => {
  model = await loadModel((await train(problem, { simulations: 6000, calibration: 600, effort: "quick" })).files);
});

test("the model passes its own tests, of coverage, ranks and the likelihood", () => {
  expect(model.manifest.test.findings).toEqual([]);
  expect(model.manifest.provenance.likelihoodWithheld).toBeUndefined();
});

test("an answer at the cut is near the exact one, and every draw keeps its constraint", async () => {
  const answer = await model.infer(observation, { seed: 1 });
  expectExact(answer, 0.3);
  expect(answer.validity.verdict).toBe("pass");
});

test("importance sampling gives the exact posterior, and the evidence that a right density implies", async () => {
  const answer = await model.infer(observation, { seed: 1, correct: "importance" });
  expectExact(answer, 0.08);
  const logFactorial = (n) => range(n).reduce((sum, k) => sum + Math.log(k + 1), 0);
  // A Poisson total with a Dirichlet-multinomial split; e⁻²⁵ I₀(25) over the noise's area; and two normals at 0.
  const ofCounts = 40 * Math.log(40) - 40 + Math.log(120 * 5 * 13 * 25) - logFactorial(45);
  const exact = ofCounts + Math.log(0.0802 / (TURN * 0.04)) - Math.log(TURN * 1.25);
  expectNear(answer.correction.logEvidence, exact, 0.05);
});

test("the density is the same on both sides of the cut, and 0 where a constraint is broken", async () => {
  const point = { shares: [0.15, 0.3, 0.55], phase: 1e-4, levels: [-0.2, 0.2] };
  const changes = [{}, { phase: TURN - 1e-4 }, { phase: -0.1 }, { shares: [0.15, 0.3, 0.6] }, { levels: [0.2, -0.2] }];
  const [above, below, ...broken] = await model.logProb(
    changes.map((change) => ({ ...point, ...change })),
    observation,
  );
  expectNear(above, below, 0.01);
  expect(broken).toEqual([-Infinity, -Infinity, -Infinity]);
});

test("a variational second opinion is exact too", async () => {
  expectExact(await refine(problem, observation, { method: "variational", seed: 1 }), 0.08);
});

test("ABC adjusts an angle across its cut, and leaves a category after a simplex alone", async () => {
  const small = defineProblem({
    name: "small",
    parameters: { shares: dirichlet([1, 1]), kind: categorical(["a", "b"]), phase: circular(0, TURN) },
    observation: { east: scalar(), north: scalar() },
    simulate: ({ phase }, random) => ({
      east: random.normal(Math.cos(phase), 0.2),
      north: random.normal(Math.sin(phase), 0.2),
    }),
  });
  const { summary, samples } = await refine(
    small,
    { east: 1, north: 0 },
    { method: "abc", simulations: 20_000, seed: 1 },
  );
  expectNear(Math.sin(summary.phase.mean / 2), 0, 0.025);
  expectNear(summary.phase.sd, 0.202, 0.035);
  expect(new Set(samples.kind)).toEqual(new Set([0, 1]));
});

test("what cannot keep a constraint refuses it", async () => {
  await expect(train(problem, { estimator: "forest" })).rejects.toThrow(/cannot keep the elements of "shares"/);
  await expect(train(problem, { estimator: "simformer" })).rejects.toThrow(/cannot keep shares/);
  await expect(refine(problem, observation, { method: "summary-likelihood" })).rejects.toThrow(/cannot profile/);
});
