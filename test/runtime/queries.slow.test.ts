import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { createApp } from "../../functions/index.ts";
import { loadModel as loadLight } from "../../runtime/index.ts";
import { folderStore, loadModel } from "../../runtime/node.ts";
import { queries } from "../../runtime/queries.ts";
import { defineProblem, normal, scalar, train, uniform, writeBundle } from "../../training/index.ts";
import { post, posterity, scratchFolder } from "../support/commands.ts";
import { expectAllNear, expectNear } from "../support/statistics.ts";
import { startWorker } from "../support/workerd.ts";

const scratch = scratchFolder();
const models = join(scratch, "models");
const problem = defineProblem({
  name: "pair",
  parameters: { mu: normal(0, 1), rate: uniform(1, 9) },
  derived: { twice: ({ mu }) => mu.mul(2) },
  observation: { x: scalar(), count: scalar() },
  dependencies: { x: ["mu"], count: ["rate"] },
  simulate: ({ mu, rate }, random) => ({ x: random.normal(mu, 1), count: random.poisson(rate) }),
});
let bundle;
let model;

beforeAll(async () => {
  bundle = await train(problem, { estimator: "simformer", simulations: 6000, calibration: 200, effort: "quick" });
  mkdirSync(models);
  await writeBundle(bundle, join(models, "pair"));
  model = await loadModel(bundle.files);
});

test.each([
  [
    "the posterior under a gap",
    { x: 1 },
    {},
    { mu: [0.5, Math.SQRT1_2], twice: [1, Math.SQRT2], rate: [5, 2.31], count: [5, 3.21] },
    "direct",
  ],
  ["emulation", {}, { fix: { mu: 1, rate: 4 } }, { x: [1, 1], count: [4, 2] }, "direct"],
  ["a likely interval", {}, { within: { mu: { low: 0 } } }, { mu: [0.798, 0.603], x: [0.798, 1.168] }, "rejection"],
  ["an unlikely interval", {}, { within: { mu: { low: 1.5 } } }, { mu: [1.939, 0.387], x: [1.939, 1.072] }, "guidance"],
])("%s has its exact moments", async (_, observation, query, exact, method) => {
  const answer = await model.infer(observation, { query, seed: 1 });
  expect(answer.query.method).toBe(method);
  for (const [name, [mean, sd]] of Object.entries(exact)) {
    expectNear(answer.summary[name].mean, mean, 0.3 * sd, name);
    expectNear(answer.summary[name].sd, sd, 0.2 * sd, name);
  }
  expect(answer.samples.count.every((value) => Number.isInteger(value) && value >= 0)).toBe(true);
  expect(Math.min(...(answer.samples.mu ?? []))).toBeGreaterThanOrEqual(query.within?.mu.low ?? -Infinity);
});

test("an answer says which intervals are conformal, and warns where it extrapolates or steers", async () => {
  const [plain, predicted] = [
    await model.infer({ x: 1 }, { draws: 0 }),
    await model.infer({ x: 1 }, { query: {}, draws: 0 }),
  ];
  expect(predicted.query.conformal).toEqual(["mu", "rate", "twice"]);
  expect([predicted.intervals.mu, predicted.intervals.count.kind]).toEqual([plain.intervals.mu, "credible"]);
  const fixed = await model.infer({ x: 1 }, { query: { fix: { rate: 3 } }, draws: 0 });
  expect([fixed.query.conformal, fixed.intervals.mu.kind, Object.keys(fixed.summary)]).toEqual([
    [],
    "credible",
    ["mu", "twice", "count"],
  ]);
  const never = await model.infer({ x: -2 }, { query: { within: { mu: { low: 4 } } }, draws: 0 });
  expect([never.validity.verdict, never.query.probability]).toEqual(["fail", 0]);
  expect((await model.infer({ x: -2 }, { query: { fix: { mu: 40 } }, draws: 0 })).validity.reasons.join()).toMatch(
    /extrapolating/,
  );
});

test.each([
  [{ fix: { rate: 20 } }, /"rate" cannot be fixed at 20/],
  [{ fix: { x: 1 } }, /"x" is not part of the parameters/],
  [{ within: { x: { low: 0 } } }, /"x" is not part of "query.within"/],
  [{ within: { rate: { low: 10 } } }, /holds no value/],
  [{ within: { mu: { low: "1" } } }, /must be numbers/],
  [{ within: { mu: [0, 1] } }, /must be an object/],
  [{ given: {} }, /"given" is not part of "query"/],
])("the query %j is refused with its cause", async (query, message) => {
  await expect(model.infer({ x: 1 }, { query })).rejects.toThrow(message);
});

test("the light engine, the command, Node and workerd answer a query alike, within a bound on its cost", async () => {
  const options = { query: { fix: { rate: 3 }, within: { mu: { high: -1 } } }, draws: 20, seed: 1 };
  const { samples } = await model.infer({ x: 1 }, options);
  await expect((await loadLight(bundle.files)).infer({ x: 1 }, options)).rejects.toThrow(/posterity\/queries/);
  const app = createApp({ store: folderStore(models) });
  const ask = (body) =>
    app.request("/v1/models/pair/infer", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ observation: { x: 1 }, ...body }),
    });
  const refused = await ask({ ...options, draws: 50_000 });
  expect([refused.status, (await refused.json()).field]).toEqual([422, "draws"]);
  const flags = ["--query", JSON.stringify(options.query), "--draws", "20", "--seed", "1"];
  expect(posterity(["build-worker", models, "--out", join(scratch, "worker")]).status).toBe(0);
  writeFileSync(
    join(scratch, "wrangler.toml"),
    'name = "pair"\nmain = "worker/worker.js"\ncompatibility_date = "2026-04-01"\n',
  );
  const worker = await startWorker(scratch);
  try {
    const answers = [
      await (await loadLight(bundle.files, { queries })).infer({ x: 1 }, options),
      posterity(["infer", join(models, "pair"), "-", ...flags], { input: '{"x": 1}' }).answers()[0],
      await (await ask(options)).json(),
      await (await post(`${worker.url}/v1/models/pair/infer`, { observation: { x: 1 }, ...options })).json(),
    ];
    for (const answer of answers) expectAllNear(answer.samples.mu, samples.mu, 5e-3);
  } finally {
    worker.stop();
  }
  const plain = posterity(["build-worker", "models", "--out", join(scratch, "plain")]).stdout.trim();
  expect(readFileSync(plain, "utf8")).not.toMatch(/queries/);
});
