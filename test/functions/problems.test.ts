/** The exact tier and the other options that need more than a bundle, over HTTP. */
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import * as v from "valibot";
import { expect, test } from "vitest";
import { openForServer } from "../../cli/problem-file.ts";
import { createApp } from "../../functions/index.ts";
import * as schemas from "../../functions/reply-schemas.ts";
import { command, uniform, vector } from "../../problem/index.ts";
import { folderStore, loadModel } from "../../runtime/node.ts";
import { scratchFolder } from "../support/commands.ts";
import { EXACT_MEAN, LEVEL, OBSERVATION as observation, writeDoubtedModel } from "../support/doubted.ts";
import { expectNear } from "../support/statistics.ts";

const root = scratchFolder();
const { folder } = await writeDoubtedModel(join(root, "decay"), { "problem.ts": LEVEL });
let runs = 0;
const problem = {
  name: "decay",
  parameters: { rate: uniform(0.5, 2) },
  observation: { y: vector(4) },
  simulate({ rate }, random) {
    runs++;
    return { y: observation.y.map(() => random.normal(rate, 0.1)) };
  },
};
const serve = (decay, more = {}) => createApp({ store: folderStore(root), problems: decay && { decay }, ...more });
const ask = async (app, body, route = "infer") =>
  (
    await app.request(`/v1/models/decay/${route}`, { method: "POST", body: JSON.stringify({ seed: 1, ...body }) })
  ).json();
const listReasons = async (app) => (await ask(app, { observation })).validity.reasons.join("\n");

test("an app that holds a problem advises the exact tier, gives it, and documents every field", async () => {
  const app = serve(problem);
  expect(await listReasons(app)).toContain('Ask again with correct: "auto"');
  const prior = encodeURIComponent('{"rate": {"uniform": [1, 1.6]}}');
  const answer = await ask(
    app,
    { observation, correct: "auto" },
    `infer?mode=true&predictive=true&runs=20000&prior=${prior}`,
  );
  expectNear(answer.summary.rate.mean, EXACT_MEAN, 0.01);
  expectNear(answer.mode.rate, EXACT_MEAN, 0.01);
  expect([answer.validity.verdict, answer.prior.kHatLimit > 0]).toEqual(["pass", true]);
  expect(answer.predictiveMethod.source).toBe("simulator");
  expect(v.parse(schemas.answer, answer)).toEqual(answer);
});

test("the rows of a request share its runs, and more than the limit is refused before any", async () => {
  const app = serve(problem, { limits: { runs: 12_000 } });
  runs = 0;
  const refusal = await ask(app, { observation, correct: "exact", runs: 12_001 });
  expect([refusal.status, refusal.field, runs]).toEqual([422, "runs", 0]);
  const { results } = await ask(app, { observations: Array(8).fill(observation), correct: "exact", draws: 0 }, "batch");
  expect(runs).toBeLessThanOrEqual(12_000);
  expect([results[0], results[7]].map(({ answer }) => answer.correction.applied)).toEqual([true, false]);
  expect(results[7].answer.validity.verdict).not.toBe("pass");
});

test("predictions count towards a request's runs", async () => {
  runs = 0;
  const body = { observations: Array(4).fill(observation), predictive: true, draws: 0 };
  const { results } = await ask(serve(problem, { limits: { runs: 1200 } }), body, "batch");
  expect(results[0].answer.predictiveMethod.source).toBe("simulator");
  expect(runs).toBeLessThanOrEqual(1200);
});

test("the exact tier gives way to the event loop between runs", async () => {
  const seen = new Set();
  runs = 0;
  const timer = setInterval(() => seen.add(runs));
  await ask(serve(problem), { observation, correct: "exact" }).finally(() => clearInterval(timer));
  expect(seen.size).toBeGreaterThan(4);
});

test.each([
  ["no problem", undefined, /this server does not have it/],
  ["another problem", { ...problem, parameters: { rate: uniform(0, 9) } }, /not the problem that "decay" was trained/],
  ["a program", { ...problem, simulate: command("absent") }, /it is a program/],
])("with %s, plain answers are served, and the exact tier is neither advised nor given", async (_, given, why) => {
  const app = serve(given);
  expect(await listReasons(app)).toMatch(/^The network leaves.*\nFor a second opinion[^\n]*$/);
  expect(await ask(app, { observations: [observation], correct: "exact" }, "batch")).toMatchObject({
    status: 422,
    field: "correct",
    detail: expect.stringMatching(why),
  });
});

test("the library tells how to load a problem, and a server does not", async () => {
  const model = await loadModel(folder);
  expect((await model.infer(observation)).validity.reasons[1]).toContain("loadModel(source, { problem })");
  expect(await listReasons(createApp({ models: { decay: model } }))).not.toContain("loadModel");
});

test("a problem that is edited while it is served is not loaded, and no path is told", async () => {
  const store = { ...folderStore(root), findProblem: (_, manifest) => openForServer(folder, manifest, console.error) };
  const app = createApp({ store });
  expect(await listReasons(app)).toContain('correct: "auto"');
  appendFileSync(join(folder, "problem.ts"), "// edited");
  const { status, detail } = await ask(app, { observation, correct: "exact" });
  expect([status, detail.includes(root)]).toEqual([422, false]);
  expect(detail).toMatch(/has changed since/);
});
