import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createApp } from "../../../functions/index.ts";
import { range } from "../../../numerics/rows.ts";
import { folderStore, nodeEngine } from "../../../runtime/node.ts";
import { seal } from "../../../training/export/seal.ts";
import { publishBundle, rollBack, storeVersion } from "../../../training/publish/versions.ts";
import { openWritableFolder } from "../../../training/publish/write.ts";
import { scratchFolder } from "../../support/commands.ts";
import { moonsVersion, until } from "../../support/stores.ts";

const scratch = scratchFolder();
const bundles = await Promise.all(range(6).map((k) => moonsVersion(k)));
const versions = bundles.map(({ manifest }) => manifest.version);
const request = { observation: { x: [0, 0] }, draws: 5, seed: 1 };

async function storeWith(name, count) {
  const root = join(scratch, name);
  const folder = openWritableFolder(join(root, "moons"));
  for (const bundle of bundles.slice(0, count)) await publishBundle(bundle, folder);
  return { root, folder };
}

function clientOf(root, options = {}) {
  const app = createApp({ store: folderStore(root), refreshSeconds: 0, log() {}, ...options });
  const infer = (query = "") =>
    app.request(`/v1/models/moons/infer${query}`, { method: "POST", body: JSON.stringify(request) });
  return { app, infer, served: async (query) => (await (await infer(query)).json()).model?.version };
}

test("a publish that stops after any of its writes leaves a store that serves, and can be finished", async () => {
  const writes = Object.keys(bundles[2].files).length + 2;
  for (const allowed of range(writes)) {
    const { root, folder } = await storeWith(`cut-${allowed}`, 2);
    let done = 0;
    const dying = {
      ...folder,
      write: (...given) => (done++ < allowed ? folder.write(...given) : Promise.reject(new Error("Killed."))),
    };
    await expect(publishBundle(bundles[2], dying)).rejects.toThrow("Killed.");
    expect(await clientOf(root).served()).toBe(versions[1]);
    if (allowed % 2) expect((await rollBack(folder)).version).toBe(versions[0]);
    await publishBundle(bundles[2], folder);
    expect(await clientOf(root).served()).toBe(versions[2]);
  }
});

test("a corrupt version leaves the old one serving and shows in the status, even after a restart", async () => {
  const { root, folder } = await storeWith("corrupt", 1);
  const running = clientOf(root);
  expect(await running.served()).toBe(versions[0]);
  await publishBundle(bundles[1], folder);
  writeFileSync(join(root, "moons/versions", versions[1], "sampler.onnx"), "damaged");
  for (const { app, served, infer } of [running, clientOf(root)]) {
    expect(await served()).toBe(versions[0]);
    const [status] = (await (await app.request("/v1/models")).json()).models;
    expect(status).toEqual({
      name: "moons",
      serving: versions[0],
      error: { version: versions[1], detail: "Its sampler.onnx is missing or cannot be used." },
    });
    expect(await (await app.request("/metrics")).text()).toContain('posterity_model_load_failed{model="moons"} 1');
    expect((await infer(`?version=${versions[1]}`)).status).toBe(503);
  }
  writeFileSync(join(root, "moons/current"), "../../elsewhere");
  expect(await running.served()).toBe(versions[0]);
  await publishBundle(bundles[2], folder);
  expect(await running.served()).toBe(versions[2]);
  await expect(rollBack(folder)).rejects.toThrow(/cannot serve, so nothing was changed/);
  rmSync(root, { recursive: true });
  expect(await running.served()).toBe(versions[2]);
});

test("a version whose hashes hold but which cannot answer is neither published nor served", async () => {
  const { root, folder } = await storeWith("mute", 1);
  const { "manifest.json": _, ...files } = bundles[0].files;
  const mute = await seal({ content: bundles[0].manifest, files: { ...files, "sampler.onnx": files["density.onnx"] } });
  const { served } = clientOf(root);
  await expect(publishBundle(mute, folder)).rejects.toThrow(/cannot answer/);
  writeFileSync(join(root, "moons/current"), mute.manifest.version);
  expect(await served()).toBe(versions[0]);
});

test("a request may pin any published version, and the cache stays bounded", async () => {
  const { root, folder } = await storeWith("pins", 6);
  const inner = await nodeEngine();
  let open = 0;
  const engine = {
    name: inner.name,
    async open(graph) {
      const session = await inner.open(graph);
      open++;
      return { run: session.run, release: () => session.release().then(() => open--) };
    },
  };
  const { served, infer } = clientOf(root, { engine, limits: { cachedModels: 2 } });
  expect(await Promise.all(versions.slice(0, 6).map((version) => served(`?version=${version}`)))).toEqual(
    versions.slice(0, 6),
  );
  await until(() => open <= 2 * 4);
  const failed = await moonsVersion(50, false);
  await storeVersion(failed, folder);
  expect((await infer(`?version=${failed.manifest.version}`)).status).toBe(404);
});
