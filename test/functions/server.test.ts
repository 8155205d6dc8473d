import { request as httpRequest } from "node:http";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { serve } from "../../functions/entries/node.ts";
import { createApp } from "../../functions/index.ts";
import { range } from "../../numerics/rows.ts";
import { createClient } from "../../runtime/http/client.ts";
import { loadModel } from "../../runtime/node.ts";
import { post } from "../support/commands.ts";
import { startNode, until } from "../support/stores.ts";

const model = await loadModel("models/two-moons");
const observation = { x: [0.123456, 0] };
const INFER = "/v1/models/two-moons/infer";

describe("a server with keys", () => {
  const KEY = "second-secret";
  const ORIGIN = "https://lab.example";
  let server;
  beforeAll(async () => {
    server = await startNode("models/two-moons", ["--cors", ORIGIN], { POSTERITY_KEYS: `first-secret,${KEY}` });
  });
  afterAll(() => server.stop());
  const get = (path, key, headers = {}) =>
    fetch(server.url + path, { headers: { ...(key && { Authorization: `Bearer ${key}` }), ...headers } });

  test("lets in only those keys, but for health", async () => {
    for (const key of [undefined, "second-secre", "second-secret2", "first-secret,second-secret"])
      for (const path of ["/v1/models", "/metrics", "/v2/models/two-moons"])
        expect((await get(path, key)).status).toBe(401);
    for (const path of ["/health/live", "/health/ready", "/v2/health/ready", "/openapi.json"])
      expect((await get(path)).status).toBe(200);
    expect((await get("/v1/models", "first-secret")).status).toBe(200);
  });

  test("lets only its origin read a reply, refusals too", async () => {
    const allowed = async (origin) =>
      (await get("/v1/models", undefined, { Origin: origin })).headers.get("Access-Control-Allow-Origin");
    expect([await allowed(ORIGIN), await allowed("https://other.example")]).toEqual([ORIGIN, null]);
    const preflight = await fetch(server.url + INFER, {
      method: "OPTIONS",
      headers: { Origin: ORIGIN, "Access-Control-Request-Method": "POST" },
    });
    expect([preflight.status, preflight.headers.get("Access-Control-Allow-Headers")]).toEqual([
      204,
      expect.stringContaining("Authorization"),
    ]);
  });

  test("answers the typed client, counts its verdicts, and logs neither data nor keys", async () => {
    const client = createClient({ url: server.url, key: KEY });
    expect(
      await client.infer("two-moons", { x: Float64Array.from(observation.x) }, { seed: 1, version: model.version }),
    ).toEqual(await model.infer(observation, { seed: 1 }));
    const { results } = await client.batch("two-moons", [{ x: [50, 0] }, { x: ["0.654321", 0] }], { draws: 2 });
    expect([results[0].answer.samples.theta_1.length, results[1].error.field]).toEqual([2, "x_1"]);
    expect((await client.density("two-moons", [{ theta: [0, 0] }], observation)).inRegion).toEqual([false]);
    await expect(client.infer("two-moons", { x: ["0.654321", 0] })).rejects.toMatchObject({
      status: 422,
      field: "x_1",
    });
    await expect(client.describe("made-up")).rejects.toMatchObject({ status: 404 });

    const metrics = await (await get("/metrics", KEY)).text();
    for (const line of [
      'verdicts_total{model="two-moons",verdict="fail"} 1',
      'typicality_p_value_bucket{model="two-moons",le="0.002"} 1',
      'typicality_p_value_count{model="two-moons"} 2',
      'requests_total{route="/v1/models/:name/infer",model="two-moons",status="422"} 1',
    ])
      expect(metrics).toContain(`posterity_${line}\n`);
    await until(() => server.errors().includes('"route":"/metrics","status":200'));
    const entries = server
      .errors()
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(entries).toContainEqual(
      expect.objectContaining({ event: "request", status: 200, version: model.version, verdict: "pass" }),
    );
    expect(metrics + server.errors()).not.toMatch(/secret|0\.123456|0\.654321|made-up/);
  });
});

test("each key has a rate of its own, and wrong keys use up none of it", async () => {
  const app = createApp({ models: { model }, keys: ["a", "b"], rateLimit: { requests: 2, seconds: 3600 } });
  const replies = [];
  for (const key of "xxxaaab")
    replies.push(await app.request("/v1/models", { headers: { Authorization: `Bearer ${key}` } }));
  expect(replies.map(({ status }) => status)).toEqual([401, 401, 429, 200, 200, 429, 200]);
  expect(replies[5].headers.get("Retry-After")).toBe("1800");
});

test("under overload it refuses what it cannot queue, stays healthy, and recovers", async () => {
  let open;
  const gate = new Promise((resolve) => {
    open = resolve;
  });
  const slow = { ...model, infer: (...given) => gate.then(() => model.infer(...given)) };
  const server = await serve({ models: { "two-moons": slow }, port: 0, limits: { running: 2, waiting: 3 } });
  const refused = [];
  const requests = range(12).map(async () => {
    const response = await post(server.url + INFER, { observation });
    if (response.status === 503) refused.push(response.headers.get("Retry-After"));
    return response.status;
  });
  await until(() => refused.length === 7);
  expect(refused).toEqual(Array(7).fill("1"));
  expect((await fetch(`${server.url}/health/ready`)).status).toBe(200);
  open();
  expect((await Promise.all(requests)).filter((status) => status === 200)).toHaveLength(5);
  expect(await (await fetch(`${server.url}/metrics`)).text()).toContain("posterity_running_requests 0");
  await server.close(1);
});

test("health checks are answered during a heavy request, and SIGTERM lets it finish", async () => {
  const server = await startNode("models/two-moons");
  expect(server.url).toMatch(/127\.0\.0\.1/);
  let isDone = false;
  const heavy = post(`${server.url}/v1/models/two-moons/batch`, {
    observations: Array(1000).fill(observation),
    draws: 250,
  }).then(async (response) => {
    isDone = true;
    return response.json();
  });
  await until(async () =>
    (await (await fetch(`${server.url}/metrics`)).text()).includes("posterity_running_requests 1"),
  );
  for (const _ of range(3)) expect((await fetch(`${server.url}/health/live`)).status).toBe(200);
  expect(isDone).toBe(false);
  server.stop();
  expect((await heavy).results).toHaveLength(1000);
  expect(await server.exited).toBe(0);
});

test("a body that stalls holds no turn", async () => {
  const server = await serve({ models: { "two-moons": model }, port: 0, limits: { running: 1, waiting: 0 } });
  const stalled = httpRequest(server.url + INFER, { method: "POST", headers: { "Content-Length": 100 } }).on(
    "error",
    () => undefined,
  );
  await new Promise((resolve) => stalled.write("{", resolve));
  expect((await post(server.url + INFER, { observation })).status).toBe(200);
  stalled.destroy();
  await server.close(1);
});
