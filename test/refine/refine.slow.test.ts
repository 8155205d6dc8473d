/** The conformance suite for second opinions, which a method enters by being registered, and the manual's cases. */
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { METHODS } from "../../refine/registry.ts";
import { loadModel } from "../../runtime/node.ts";
import {
  categorical,
  check,
  defineProblem,
  dependent,
  integer,
  logDensity,
  normal,
  refine,
  scalar,
  set,
  train,
  uniform,
  vector,
} from "../../training/index.ts";
import { posterity, scratchFolder } from "../support/commands.ts";
import { expectNear, mean } from "../support/statistics.ts";

const scratch = scratchFolder();
const BUDGETS = { bolfi: 300, "neural-proposal": 5000, "robust-snl": 2000 };

// Half of the runs fail at a = 1, and more above, which is exactly a further factor N(a; 0, 1) but for a constant.
test.each(Object.keys(METHODS))(
  "%s finds a Gaussian posterior within its budget, and allows for failed runs",
  async (method) => {
    let calls = 0;
    const problem = defineProblem({
      name: "gaussian",
      parameters: { a: uniform(-2.5, 4.5), b: normal(0, 4) },
      observation: { x: vector(2) },
      simulate({ a, b }, random) {
        calls++;
        if (random.uniform() > Math.exp(-(a * a) / 4)) throw new Error("It stalled.");
        return { x: [random.normal(a, 1), random.normal(b, 0.3)] };
      },
      logLikelihood: ({ a, b }, { x }) =>
        logDensity
          .normal(x.slice([0], [1]), a, 1)
          .add(logDensity.normal(x.slice([1]), b, 0.3))
          .sub(a.square().div(4)),
    });
    const simulations = BUDGETS[method] ?? METHODS[method].budget(2).usual;
    const stages = new Set();
    const reporter = { progress: (stage) => stages.add(stage) };
    const { summary, intervals, refinement } = await refine(
      problem,
      { x: [1.5, -2] },
      { method, simulations, seed: 1, maxFailures: 0.9, reporter },
    );
    expect([refinement.simulations, stages.has("Refining")]).toEqual([calls, true]);
    expect(calls).toBeLessThanOrEqual(simulations);
    // Without the allowance, the mean of a would be 1.5, which is 0.6 sd off.
    for (const [name, mean, sd] of [
      ["a", 1, Math.sqrt(2 / 3)],
      ["b", -1.989, 0.299],
    ]) {
      const { lower, upper, kind } = intervals[name];
      expect(kind).toBe(method === "summary-likelihood" ? "confidence" : "credible");
      const found = kind === "credible" ? summary[name] : { mean: (lower + upper) / 2, sd: (upper - lower) / 3.29 };
      expectNear(found.mean, mean, 0.3 * sd, name);
      expectNear(found.sd, sd, 0.3 * sd, name);
    }
  },
);

test("the manual's case: a request is flagged, robust-snl names the summary, and the mended simulator passes", () => {
  const folder = join(scratch, "counter");
  cpSync("examples/counter", folder, { recursive: true });
  const [file, observation] = ["problem.ts", "observation.json"].map((name) => join(folder, name));
  const retrainAndAsk = () => {
    expect(posterity(["train", folder, "--effort", "quick", "--simulations", "8000", "--no-store"]).status).toBe(0);
    return posterity(["infer", folder, observation]).answers()[0];
  };
  const flagged = retrainAndAsk().validity;
  expect([flagged.verdict, flagged.reasons.at(-1)]).toEqual([
    "fail",
    expect.stringMatching(/posterity refine .* robust-snl/),
  ]);
  const { status, answers } = posterity(["refine", folder, observation, "--simulations", "3000", "--seed", "1"]);
  const [{ refinement, summary, validity }] = answers();
  expect([status, refinement.method, refinement.diagnostics.suspects, validity.verdict]).toEqual([
    0,
    "robust-snl",
    ["variance"],
    "warn",
  ]);
  expectNear(summary.rate.mean, 10.2, 0.3);

  let text = readFileSync(file, "utf8");
  const [, patch] = /```diff\n(.*?)```/s.exec(readFileSync("docs/when-flagged.md", "utf8"));
  for (const [, before, after] of patch.matchAll(/^-(.*)\n\+(.*)$/gm)) text = text.replace(before, after);
  writeFileSync(file, text);
  expect(retrainAndAsk().validity.verdict).toBe("pass");
});

test("eight schools trains, checks, importance-samples and refines from its factors alone", async () => {
  const problem = "examples/eight-schools";
  const observation = JSON.parse(readFileSync(`${problem}/observation.json`, "utf8"));
  const { files } = await train(problem, { simulations: 5000, calibration: 1000, effort: "quick" });
  const { passed, checks } = await check(files, { problem, simulations: 300 });
  expect([passed, checks.likelihood.status]).toEqual([true, "pass"]);
  const corrected = await (await loadModel(files)).infer(observation, { correct: "importance", seed: 1 });
  const refined = await refine(problem, observation, { model: files, seed: 1 });
  // The exact figures, by quadrature over tau, with mu and the schools integrated out.
  const errors = [15, 10, 16, 11, 9, 11, 10, 18];
  let [total, first] = [0, 0];
  for (let tau = 0.005; tau < 40; tau += 0.01) {
    const precisions = errors.map((error) => 1 / (error * error + tau * tau));
    const sum = (term) => precisions.reduce((all, precision, j) => all + term(precision, observation.y[j]), 0);
    const [p, q] = [sum((w) => w) + 1 / 25, sum((w, y) => w * y)];
    const logMarginal =
      sum((w, y) => Math.log(w / (2 * Math.PI)) - w * y * y) / 2 + (q * q) / (2 * p) - Math.log(25 * p) / 2;
    const weight = (0.02 * Math.exp(logMarginal - (tau * tau) / 50)) / Math.sqrt(50 * Math.PI);
    total += weight;
    first += weight * tau;
  }
  for (const { summary } of [corrected, refined]) expectNear(summary.tau.mean, first / total, 0.3);
  for (const { logEvidence } of [corrected.correction, refined.refinement.diagnostics])
    expectNear(logEvidence, Math.log(total), 0.1);
});

const ABC = { method: "abc", simulations: 30_000, seed: 1 };

test("integers, categories, moving bounds, sets, gaps and a distance of the problem's own all work", async () => {
  const mixed = defineProblem({
    name: "mixed",
    parameters: {
      count: integer(1, 6),
      side: categorical(["left", "right"]),
      top: uniform(1, 2),
      under: dependent(({ top }) => uniform(0, top)),
    },
    observation: { readings: set({ y: scalar() }, { min: 2, max: 40 }), spare: scalar({ optional: true }) },
    simulate: ({ count, side }, random, { sizes }) => ({
      readings: Array.from({ length: sizes.readings }, () => ({
        y: random.normal(side === "left" ? -count : count, 0.3),
      })),
      spare: random.normal(),
    }),
    distance: (simulated, observed) =>
      Math.abs(mean(simulated.readings.map(({ y }) => y)) - mean(observed.readings.map(({ y }) => y))),
  });
  const { samples, categories, summary } = await refine(
    mixed,
    { readings: [2.8, 3.3, 3, 2.7, 3.1].map((y) => ({ y })) },
    ABC,
  );
  expect([...new Set(samples.count), ...categories.side.set]).toEqual([3, "right"]);
  expect(samples.under.every((value, i) => value <= samples.top[i])).toBe(true);
  expectNear(summary.under.mean, 0.75, 0.1);
});
