import { expect, test } from "vitest";
import { createApp } from "../functions/index.ts";
import { plainAnswer } from "../runtime/answer.ts";
import { loadModel } from "../runtime/node.ts";

const model = await loadModel("models/two-moons");
const app = createApp({ models: { moons: model, lazy: () => loadModel("models/two-moons") } });
const observation = { x: [0, 0] };
const ask = (body, path = "/v1/models/moons/infer") =>
  app.request(path, { method: "POST", body: typeof body === "string" ? body : JSON.stringify(body) });

test.each(["moons", "lazy"])("HTTP gives the library's answer from %s", async (name) => {
  const options = { draws: 10, level: 0.8, seed: 4 };
  const response = await ask({ observation, ...options }, `/v1/models/${name}/infer`);
  expect(await response.json()).toEqual(plainAnswer(await model.infer(observation, options)));
});

test("a failing verdict is an answer, not an error", async () => {
  const response = await ask({ observation: { x: [50, 0] }, draws: 0 });
  expect(response.status).toBe(200);
  expect((await response.json()).validity.verdict).toBe("fail");
});

test("models are listed and described", async () => {
  expect(await (await app.request("/v1/models")).json()).toEqual({ models: [{ name: "moons" }, { name: "lazy" }] });
  expect(await (await app.request("/v1/models/moons")).json()).toMatchObject({
    observation: [{ name: "x", length: 2 }],
    limits: { draws: 100_000 },
  });
});

test.each([
  [() => ask("{"), 400, "body"],
  [() => ask([]), 422, "observation"],
  [() => ask({ observation: { x: [1] } }), 422, "x"],
  [() => ask('{ "observation": { "x": [0, 1e999] } }'), 422, "x_2"],
  [() => ask('{ "observation": { "x": [0, 0], "__proto__": 1 } }'), 422, "__proto__"],
  [() => ask({ observation, draws: 1e9 }), 422, "draws"],
  [() => ask({ observation, levle: 0.5 }), 422, "levle"],
  [() => ask({ observation, padding: "x".repeat(2 ** 20) }), 413, "body"],
  [() => ask({ observation }, "/v1/models/constructor/infer"), 404, "name"],
  [() => app.request("/v1/models/moons/infer"), 405, undefined],
  [() => app.request("/nowhere"), 404, undefined],
])("an error is problem+json and names the field: case %#", async (send, status, field) => {
  const response = await send();
  expect(response.headers.get("Content-Type")).toBe("application/problem+json");
  const body = await response.json();
  expect([response.status, body.status, body.field]).toEqual([status, status, field]);
});
