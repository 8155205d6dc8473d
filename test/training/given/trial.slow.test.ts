/** A trial's model is trained where about half are treated. Its posterior is conjugate for every design. */
import { beforeAll, expect, test } from "vitest";
import { range } from "../../../numerics/rows.ts";
import { loadModel } from "../../../runtime/node.ts";
import { createRandom, defineProblem, normal, scalar, set, train } from "../../../training/index.ts";
import { expectNear } from "../../support/statistics.ts";

const problem = defineProblem({
  name: "trial",
  parameters: { base: normal(0, 1), effect: normal(0, 1) },
  observation: { trials: set({ treated: scalar({ given: true }), y: scalar() }, { min: 60, max: 100 }) },
  design: (random, { sizes }) => ({ trials: range(sizes.trials).map(() => ({ treated: random.bernoulli(0.5) })) }),
  simulate: ({ base, effect }, random, { given }) => ({
    trials: given.trials.map(({ treated }) => ({ y: random.normal(base + effect * treated, 1) })),
  }),
});

function measure(seed, treatedCount, size = 100) {
  const random = createRandom(seed);
  const [base, effect] = [random.normal(), random.normal()];
  return range(size).map((i) => ({
    treated: +(i < treatedCount),
    y: random.normal(base + effect * (i < treatedCount), 1),
  }));
}

function exactEffect(trials) {
  const sum = (pick) => trials.reduce((total, trial) => total + pick(trial), 0);
  const [n, k, all, own] = [trials.length, sum((t) => t.treated), sum((t) => t.y), sum((t) => t.y * t.treated)];
  const determinant = (n + 1) * (k + 1) - k * k;
  return { mean: ((n + 1) * own - k * all) / determinant, sd: Math.sqrt((n + 1) / determinant) };
}

function expectClose({ summary }, trials) {
  const { mean, sd } = exactEffect(trials);
  expectNear(summary.effect.mean, mean, 0.3 * sd);
  expectNear(summary.effect.sd / sd, 1, 0.2);
}

let model;
beforeAll(async () => {
  model = await loadModel((await train(problem, { simulations: 4000, calibration: 1000, effort: "quick" })).files);
});

test("a design far from the simulated ones gets its exact posterior, and is flagged no more than by chance", async () => {
  let flagged = 0;
  for (const seed of range(100)) {
    const trials = measure(seed, seed % 2 ? 15 : 85);
    const answer = await model.infer({ trials }, { draws: 0 });
    if (answer.validity.verdict === "pass") expectClose(answer, trials);
    else flagged++;
  }
  // At the usual 3%, 9 of 100 lies 3.5 standard errors out.
  expect(flagged).toBeLessThan(9);
});

test("data that the simulator does not give are still flagged, and the given field is never blamed", async () => {
  const trials = measure(1, 15);
  const faults = {
    noisy: ({ y }, i) => y + 2 * Math.sin(7 * i),
    quiet: (_, i) => 0.3 * Math.sin(7 * i),
    shifted: ({ y }) => y + 9,
    "noisy where treated": ({ y, treated }, i) => y + 5 * treated * Math.sin(7 * i),
  };
  for (const [name, fault] of Object.entries(faults)) {
    const { validity } = await model.infer({ trials: trials.map((trial, i) => ({ ...trial, y: fault(trial, i) })) });
    expect([name, validity.verdict, validity.checks.typicality.fields]).toEqual([name, "fail", ["trials.y"]]);
  }
});

test("a given value outside the trained range is named with that range, and the data are not blamed", async () => {
  const { validity } = await model.infer({ trials: measure(1, 15).with(0, { treated: 3, y: 1 }) });
  expect(validity.verdict).toBe("fail");
  expect(validity.reasons[0]).toContain("trials.treated reaches 3, but the model was trained from 0 to 1");
  expect(validity.reasons.join()).not.toMatch(/produces|repair/);
});

test("repair leaves a rare design alone", async () => {
  const trials = measure(1, 15);
  const answer = await model.infer({ trials }, { correct: "repair" });
  expect([answer.correction.applied, answer.validity.verdict]).toEqual([false, "pass"]);
  expectClose(answer, trials);
});

test("repair leaves out the wild records and no others, and names them", async () => {
  const trials = measure(1, 15);
  const wild = [2, 9, 40, 41, 42, 77];
  const spoiled = trials.map((trial, i) => (wild.includes(i) ? { ...trial, y: trial.y + 12 } : trial));
  const answer = await model.infer({ trials: spoiled }, { correct: "repair" });
  expect([answer.correction.contamination, answer.validity.verdict]).toEqual([0.06, "warn"]);
  expect(answer.validity.reasons.join()).toContain("number 3, 10, 41, 42, 43, 78.");
  expect(answer.intervals.effect.kind).toBe("credible");
  expectClose(
    answer,
    trials.filter((_, i) => !wild.includes(i)),
  );
});

test("repair says so where it would leave fewer records than the model takes", async () => {
  const trials = measure(1, 15, 60).with(30, { treated: 0, y: 15 });
  const { correction, validity } = await model.infer({ trials }, { correct: "repair" });
  expect([correction.applied, validity.verdict]).toEqual([false, "fail"]);
  expect(validity.reasons.join()).toContain("fewer than the 60 records");
});
