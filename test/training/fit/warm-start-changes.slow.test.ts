import { beforeAll, expect, test } from "vitest";
import { buildSchema } from "../../../problem/define.ts";
import { defineProblem, multivariateNormal, normal, scalar } from "../../../problem/index.ts";
import type { Bundle } from "../../../runtime/bundle/bundle.ts";
import { warmCandidate } from "../../../training/fit/candidates.ts";
import { fitModel } from "../../../training/fit/fit.ts";
import { prepareFit } from "../../../training/fit/prepare.ts";
import { openSelection } from "../../../training/fit/select.ts";
import { resolveSettings } from "../../../training/fit/settings.ts";
import { train } from "../../../training/index.ts";
import { simulate } from "../../../training/simulate/simulate.ts";
import series from "../../fixtures/format-1-series.ts";
import { expectNear } from "../../support/statistics.ts";

const COUNT = 900;
const OPTIONS = { effort: "quick", estimator: "mixture", seed: 1 } as const;

const define = ({ sd = 1, offset = 0, gain = 1 } = {}) =>
  defineProblem({
    name: "folded",
    parameters: { mu: normal(0, sd), nuisance: multivariateNormal([offset], [[1]]) },
    observation: { x: scalar() },
    simulate: ({ mu }, random) => ({ x: gain * random.normal(Math.abs(mu) + mu / 4, 0.1) }),
  });

let earlier: Bundle;
beforeAll(async () => {
  earlier = await train(define(), { ...OPTIONS, simulations: COUNT, calibration: 50 });
});

async function prepare(problem, warmStart, estimator: "mixture" | "auto" = "mixture") {
  const notes: string[] = [];
  const reporter = { note: (message: string) => void notes.push(message) };
  const training = await prepareFit(
    buildSchema(problem),
    resolveSettings({ ...OPTIONS, estimator, warmStart, reporter }),
  );
  return { training, notes };
}

async function refit(problem, count = 300) {
  const { training, notes } = await prepare(problem, earlier.files);
  const pairs = await simulate(problem, { purpose: "fit", count, seed: 2 });
  return { training, notes, fit: await fitModel(training, { fit: pairs, calibration: pairs, test: pairs }) };
}

test("on new runs of the same problem, a warm start begins where the earlier fit ended", async () => {
  const { training, fit, notes } = await refit(define());
  expect(notes.join()).not.toMatch(/afresh/);
  const { warmStart, preprocessing } = fit;
  // Before any step, the network under this fit's scales has the earlier loss on the earlier validation runs.
  const simulations = { fit: await simulate(define(), { purpose: "fit", count: COUNT, seed: OPTIONS.seed }) };
  const selection = await openSelection({ ...training, seed: 1, reporter: {}, warmStart, preprocessing, simulations });
  const candidate = warmCandidate({ ...OPTIONS, rows: COUNT }, earlier.manifest.provenance.network as never);
  const { validationLoss } = await selection.fit({ ...candidate, schedule: { ...candidate.schedule, steps: 0 } });
  expectNear(validationLoss, earlier.manifest.provenance.validationLoss, 1e-4);
});

test("a prior that is declared differently is named before any run, and the fit starts afresh", async () => {
  const { training, notes } = await prepare(define({ sd: 1.1 }), earlier.files);
  expect(training.warmStart).toBeUndefined();
  expect(notes.join()).toMatch(/prior of mu has changed from normal\(0, 1\) to normal\(0, 1.1\).*afresh/);
});

test("so is a changed prior of a bundle of format 1, and an unchanged one is not", async () => {
  const source = "test/fixtures/format-1-series";
  expect((await prepare(series, source, "auto")).training.warmStart).toBeDefined();
  const [name] = Object.keys(series.parameters);
  const changed = { ...series, parameters: { ...series.parameters, [name]: normal(7, 1) } };
  const { training, notes } = await prepare(changed, source, "auto");
  expect(training.warmStart).toBeUndefined();
  expect(notes.join()).toContain(`the prior of ${name} has changed`);
});

test.each([
  [{ offset: 1 }, /prior's draws have moved.*afresh/],
  [{ gain: 100 }, /changed in scale.*afresh/],
])("the change %j, which only the runs show, also starts the fit afresh", async (change, note) => {
  const { fit, notes } = await refit(define(change), 200);
  expect(fit.warmStart).toBeUndefined();
  expect(notes.join()).toMatch(note);
});
