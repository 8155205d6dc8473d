import { expect, test } from "vitest";
import { createApp } from "../../functions/index.ts";
import { loadModel } from "../../runtime/node.ts";
import { sealImageModel } from "../support/stores.ts";

const { bundle, rows, drift } = await sealImageModel();
const app = createApp({ models: { camera: await loadModel(bundle.files) } });
const get = async (path) => (await app.request(path)).json();
const post = async (path, body, headers) => (await app.request(path, { method: "POST", body, headers })).json();

test("an image is answered as JSON, as a CSV grid and as a tensor", async () => {
  const asJson = await post("/v1/models/camera/infer", JSON.stringify({ observation: { trials: rows } }));
  const asCsv = await post("/v1/models/camera/infer", rows.join("\n"), { "Content-Type": "text/csv" });
  const data = [...rows.map(([rt, choice]) => [rt, 1 - choice]), ...rows].flat();
  const inputs = [{ name: "trials", shape: [2, 40, 2], datatype: "FP32", data }];
  const { outputs } = await post("/v2/models/camera/infer", JSON.stringify({ inputs, outputs: [{ name: "mean" }] }));
  for (const mean of [asJson.summary.drift.mean, asCsv.summary.drift.mean, outputs[0].data[4]])
    expect(mean).toBeCloseTo(drift, 4);
  expect(Math.sign(outputs[0].data[0])).toBe(-Math.sign(drift));
});

test("an image is described by its rows and columns, with an example that is answered", async () => {
  expect((await get("/v2/models/camera")).inputs).toEqual([{ name: "trials", datatype: "FP32", shape: [-1, 40, 2] }]);
  const { properties, examples } = (await get("/v1/models/camera/openapi.json")).components.schemas.Observation;
  expect(properties.trials).toMatchObject({ minItems: 40, items: { maxItems: 2, items: { type: "number" } } });
  expect(await post("/v1/models/camera/infer", JSON.stringify({ observation: examples[0] }))).toHaveProperty("summary");
});
