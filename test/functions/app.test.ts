import fc from "fast-check";
import { Hono } from "hono";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { folderStore } from "../../functions/entries/lambda.ts";
import { createApp } from "../../functions/index.ts";
import { jsonReply } from "../../functions/replies.ts";
import * as schemas from "../../functions/reply-schemas.ts";
import { plainAnswer } from "../../runtime/answer/answer.ts";
import { decodeFrame, encodeFrame } from "../../runtime/http/frame.ts";
import { loadModel } from "../../runtime/node.ts";
import { csv } from "../support/observations.ts";
import { sampleOf } from "../support/stores.ts";

const model = await loadModel("models/two-moons");
const models = { moons: model, lazy: () => loadModel("models/two-moons") };
const app = createApp({ models, store: folderStore("models") });
const observation = { x: [0, 0] };
const ask = (body, path = "moons/infer", headers = {}, target = app) =>
  target.request(`/v1/models/${path}`, {
    method: "POST",
    headers,
    body: typeof body === "string" ? body : JSON.stringify(body),
  });
const CSV = { "Content-Type": "text/csv" };
const options = { draws: 10, level: 0.8, seed: 4 };
const expected = await model.infer(observation, options);

test.each(["moons", "lazy", "two-moons"])("HTTP gives the library's answer from %s", async (name) => {
  expect(await (await ask({ observation, ...options }, `${name}/infer`)).json()).toEqual(plainAnswer(expected));
});

test("a failing verdict is an answer, not an error", async () => {
  const response = await ask({ observation: { x: [50, 0] }, draws: 0 });
  expect(response.status).toBe(200);
  expect((await response.json()).validity.verdict).toBe("fail");
});

test("models are listed and described", async () => {
  const listed = (await (await app.request("/v1/models")).json()).models;
  expect(listed.map(({ name }) => name)).toEqual([
    "outbreak",
    "reaction-times",
    "reflectometry",
    "spectral-line",
    "two-moons",
    "moons",
    "lazy",
  ]);
  const described = await (await app.request("/v1/models/outbreak")).json();
  expect(described).toMatchObject({
    observation: [{ name: "cases", length: 14, unit: "pupils" }],
    limits: { draws: 100_000, rows: 1000 },
    test: { passed: true },
    versions: [described.version],
    example: sampleOf("outbreak"),
  });
});

test("CSV is read as a file is, and draws can come back as binary", async () => {
  const response = await ask("x_1;x_2\r\n0,0;0,0\r\n", "moons/infer?draws=10&level=0.8&seed=4", {
    ...CSV,
    Accept: "application/octet-stream",
  });
  expect(decodeFrame(await response.arrayBuffer())).toEqual(expected);
  const long = [
    "id,rt,choice",
    ...["a", '"b, c"'].flatMap((id) =>
      sampleOf("reaction-times").trials.map(({ rt, choice }) => `${id},${rt},${choice}`),
    ),
  ];
  const { results } = await (await ask(long.join("\n"), "reaction-times/batch?draws=0", CSV)).json();
  expect(results.map(({ labels, status }) => [labels.id, status])).toEqual([
    ["a", 200],
    ["b, c", 200],
  ]);
});

test("a batch has a status for each row", async () => {
  const { results } = await (
    await ask({ observations: [observation, { x: [1] }, null, observation], ...options }, "moons/batch")
  ).json();
  expect(results.map(({ row, status, error }) => [row, status, error?.field])).toEqual([
    [1, 200, undefined],
    [2, 422, "x"],
    [3, 422, "observation"],
    [4, 200, undefined],
  ]);
  expect(results[3].answer).toEqual(plainAnswer(expected));
  const fromCsv = await (await ask("A title\nx_1,x_2\n0,oops\n0,0", "moons/batch", CSV)).json();
  expect(fromCsv).toMatchObject({
    results: [{ status: 422 }, { status: 200 }],
    notes: [expect.stringMatching(/header is on line 2/)],
  });
});

test("densities and membership are the library's", async () => {
  const parameters = [{ theta: [0.24, 0.24] }, { theta: [0, 0] }, { theta: [2, 0] }];
  const reply = await (await ask({ observation, parameters, level: 0.8 }, "moons/density")).json();
  expect(reply.logProb).toEqual([...(await model.logProb(parameters.slice(0, 2), observation)), null]);
  expect(reply.inRegion).toEqual(await model.inRegion(parameters, observation, { level: 0.8 }));
  expect(reply.inRegion).toEqual([true, false, false]);
});

test.each([
  ["spectral-line", "importance"],
  ["reaction-times", "repair"],
])("the documented answer has every field of a corrected one from %s", async (name, correct) => {
  const answer = await (await ask({ observation: sampleOf(name), correct, draws: 3 }, `${name}/infer`)).json();
  expect(v.parse(schemas.answer, answer)).toEqual(answer);
});

test("any draws survive both encodings", async () => {
  const columns = fc.dictionary(
    fc.stringMatching(/^[a-zé"]{1,5}$/),
    fc.float32Array({ noNaN: true, noDefaultInfinity: true }).map((values) => values.map((value) => value + 0)),
    { noNullPrototype: true },
  );
  const property = fc.asyncProperty(columns, fc.string(), async (samples, text) => {
    const reply = { results: [{ answer: { samples, text } }, { text }] };
    expect(decodeFrame(encodeFrame(reply).buffer)).toEqual(reply);
    const lists = JSON.stringify(reply, (_, value) => (value instanceof Float32Array ? [...value] : value));
    expect(await (await jsonReply(reply)).text()).toBe(lists);
  });
  await fc.assert(property, { seed: 1 });
  const large = await (await ask({ observation, draws: 40_000, seed: 1 })).json();
  expect(large.samples.theta_2).toEqual([
    ...(await model.infer(observation, { draws: 40_000, seed: 1 })).samples.theta_2,
  ]);
});

const endless = () => new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(2 ** 16)) });

test.each([
  [() => ask("{"), 400, "body"],
  [() => ask([]), 422, "observation"],
  [() => ask({}), 422, "observation"],
  [() => ask({ observation: { x: [1] } }), 422, "x"],
  [() => ask('{ "observation": { "x": [0, 1e999] } }'), 422, "x_2"],
  [() => ask('{ "observation": { "x": [0, 0], "__proto__": 1 } }'), 422, "__proto__"],
  [() => ask({ observation, draws: 1e9 }), 422, "draws"],
  [() => ask({ observation, level: 90 }), 422, "level"],
  [() => ask({ observation, levle: 0.5 }), 422, "levle"],
  [() => ask({ observation }, "moons/infer?levle=0.5"), 422, "levle"],
  [() => ask({ observation, seed: 1 }, "moons/infer?seed=2"), 422, "seed"],
  [() => ask({ observation, correct: "repair" }), 422, "correct"],
  [() => ask({ observations: Array(1001).fill(observation), draws: 0 }, "moons/batch"), 422, "observations"],
  [() => ask({ observations: Array(1000).fill(observation) }, "moons/batch"), 422, "draws"],
  [() => ask(`x_1,x_2\n${"0,0\n".repeat(1001)}`, "moons/batch?draws=0", CSV), 422, "observations"],
  [() => ask("x_1,x_2\n0,0\n1,1", "moons/infer", CSV), 422, "body"],
  [() => ask({ observation, parameters: Array(10_001).fill({}) }, "moons/density"), 422, "parameters"],
  [() => ask({ observation, padding: "x".repeat(2 ** 20) }), 413, "body"],
  [() => app.request("/v1/models/moons/infer", { method: "POST", body: endless(), duplex: "half" }), 413, "body"],
  [() => ask({ observation }, "moons/infer", { "Content-Encoding": "gzip" }), 415, "body"],
  [() => ask({ observation }, "constructor/infer"), 404, "name"],
  [() => ask({ observation }, "..%2Fmodels%2Foutbreak/infer"), 404, "name"],
  [() => ask({ observation }, "outbreak/infer?version=../../two-moons"), 422, "version"],
  [() => ask({ observation }, "outbreak/infer?version=0123456789abcdef"), 404, "version"],
  [() => app.request("/v1/models/moons/infer"), 405, undefined],
  [() => app.request("/nowhere"), 404, undefined],
])("an error is problem+json and names the field: case %#", async (send, status, field) => {
  const response = await send();
  expect(response.headers.get("Content-Type")).toBe("application/problem+json");
  const body = await response.json();
  expect([response.status, body.status, body.field]).toEqual([status, status, field]);
});

test("mounted in another app, it keeps its keys and its errors to itself", async () => {
  const host = new Hono()
    .route("/inference", createApp({ models, keys: ["k"] }))
    .get("/inference/own", (c) => c.text("mine"));
  expect((await host.request("/inference/v1/models")).status).toBe(401);
  expect(await (await host.request("/inference/own")).text()).toBe("mine");
  expect((await (await host.request("/inference/openapi.json")).json()).servers).toEqual([{ url: "/inference" }]);
});

describe("x values", () => {
  const { cases } = sampleOf("outbreak");
  const [days, alternate] = [1, 2].map((step) => cases.map((_, i) => step * (i + 1)));
  const tensor = (name, shape, data) => ({ name, shape, datatype: "FP32", data });
  const WAYS = {
    JSON: (day) => ask({ observation: { day, cases } }, "outbreak/infer"),
    CSV: (day) => ask(csv({ Time: day, cases }), "outbreak/infer", CSV),
    "tensors, once for two observations": (day) => {
      const inputs = [tensor("day", [14], day), tensor("cases", [2, 14], [...cases, ...cases])];
      return app.request("/v2/models/outbreak/infer", { method: "POST", body: JSON.stringify({ inputs }) });
    },
  };

  test.each(Object.entries(WAYS))("are checked in %s", async (_, send) => {
    expect((await send(days)).status).toBe(200);
    const refusal = await send(alternate);
    expect(refusal.status).toBeOneOf([400, 422]);
    expect(await refusal.text()).toMatch(/2, 4, 6, …, 28 .* 1, 2, 3, …, 14 .*retrain/);
  });

  test("are in the model's OpenAPI document, and are not required", async () => {
    const { Observation } = (await (await app.request("/v1/models/outbreak/openapi.json")).json()).components.schemas;
    expect(Observation).toMatchObject({ required: ["cases"], properties: { day: { minItems: 14, examples: [days] } } });
  });
});
