import { readdirSync, readFileSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { loadModel } from "../../runtime/node.ts";
import { post } from "../support/commands.ts";
import { expectAllNear, expectNear } from "../support/statistics.ts";
import { startWorker } from "../support/workerd.ts";

let worker;
beforeAll(async () => {
  worker = await startWorker();
});
afterAll(() => worker?.stop());

test("from cold and at once, workerd gives Node's answer for each shipped model", async () => {
  const compare = async (name, seed) => {
    const observation = JSON.parse(readFileSync(`models/${name}/observation.json`, "utf8"));
    const served = await (await post(`${worker.url}/v1/models/${name}/infer`, { observation, seed })).json();
    const local = await (await loadModel(`models/${name}`)).infer(observation, { seed });
    expect(served.model).toEqual(local.model);
    for (const key of Object.keys(local.summary)) {
      for (const part of ["samples", "summary", "intervals"])
        expectAllNear(Object.values(served[part][key]), Object.values(local[part][key]), 1e-4, part);
    }
    expect(served.validity.verdict).toBe(local.validity.verdict);
    for (const check of ["typicality", "local"])
      expectNear(served.validity.checks[check].pValue, local.validity.checks[check].pValue, 0.005);
  };
  await Promise.all(readdirSync("models").flatMap((name) => [compare(name, 1), compare(name, 2)]));
});

test("workerd refuses bad input by name, and answers the largest request", async () => {
  const url = `${worker.url}/v1/models/two-moons/infer`;
  expect(await (await post(url, { observation: { x: [0] } })).json()).toMatchObject({ status: 422, field: "x" });
  expect((await (await post(url, { observation: { x: [0, 0] }, draws: 100_000 })).json()).samples.theta_1).toHaveLength(
    100_000,
  );
});
