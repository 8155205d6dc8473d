/** Publishing for real: to local R2 under a running Worker, and to a folder by a process that is killed. */
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, watch, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { withModelFolder } from "../../../cli/destination.ts";
import { range } from "../../../numerics/rows.ts";
import { loadModel } from "../../../runtime/node.ts";
import { publishBundle, rollBack, storeVersion } from "../../../training/publish/versions.ts";
import { openWritableFolder, writeBundle } from "../../../training/publish/write.ts";
import { MAIN, post, posterity, scratchFolder } from "../../support/commands.ts";
import { expectNear } from "../../support/statistics.ts";
import { moonsVersion, startNode, underLoad, until } from "../../support/stores.ts";
import { startWorker, WRANGLER_ENVIRONMENT } from "../../support/workerd.ts";

Object.assign(process.env, WRANGLER_ENVIRONMENT);
const scratch = scratchFolder();
const bundles = await Promise.all(range(22).map((k) => moonsVersion(k)));
const versions = bundles.map(({ manifest }) => manifest.version);
const request = { observation: { x: [0, 0] }, draws: 5, seed: 1 };

test("in Node, 20 publishes and rollbacks under load give no failed or mixed answer", async () => {
  const [root, { observation }] = [join(scratch, "load"), request];
  const folder = openWritableFolder(join(root, "moons"));
  await publishBundle(bundles[0], folder);
  const server = await startNode(root, ["--refresh", "0.02", "--limit", "cachedModels=2", "--quiet"]);
  const url = `${server.url}/v1/models/moons`;
  const load = underLoad(() => post(`${url}/batch`, { observations: Array(3).fill(observation), draws: 5, seed: 1 }));
  const serves = ({ version }) => until(async () => (await (await fetch(url)).json()).version === version);
  for (const bundle of bundles.slice(1, 21)) {
    await serves(await publishBundle(bundle, folder));
    await serves(await rollBack(folder));
  }
  const replies = await load.stop().finally(server.stop);
  expect([...replies.keys()].filter((reply) => !reply.startsWith("200 "))).toEqual([]);
  expect(replies.size).toBeGreaterThan(10);
  for (const reply of replies.keys()) {
    const { model, results } = JSON.parse(reply.slice(4));
    const own = await loadModel(bundles[versions.indexOf(model.version)].files);
    const { summary } = await own.infer(observation).finally(own.release);
    for (const { answer } of results) expect(answer).toMatchObject({ model, summary });
  }
});

describe("a Worker with a bucket", () => {
  let worker;
  const run = async (...given) =>
    JSON.parse((await promisify(execFile)(process.execPath, [MAIN, ...given, "--local"], { cwd: scratch })).stdout);
  const inBucket = (use) =>
    withModelFolder("r2://lab/moons", { local: true, persistTo: join(scratch, ".wrangler/state") }, use);
  const statusOf = async (name) => (await (await fetch(`${worker.url}/v1/models/${name}`)).json()).status;
  const serves = ({ version }, name = "moons") => until(async () => (await statusOf(name))?.serving === version);

  beforeAll(async () => {
    expect(posterity(["build-worker", "models/two-moons", "--out", join(scratch, "worker")]).status).toBe(0);
    const config = {
      name: "with-bucket",
      main: "worker/worker.js",
      compatibility_date: "2026-04-01",
      define: { "import.meta.url": "'file:///worker.js'" },
      vars: { POSTERITY_REFRESH_SECONDS: 0.05 },
      r2_buckets: [{ binding: "MODELS", bucket_name: "lab" }],
    };
    writeFileSync(join(scratch, "wrangler.json"), JSON.stringify(config));
    mkdirSync(join(scratch, "guarded"));
    const ratelimits = [{ name: "RATE_LIMITER", namespace_id: "1", simple: { limit: 3, period: 60 } }];
    writeFileSync(
      join(scratch, "guarded/wrangler.json"),
      JSON.stringify({ ...config, main: "../worker/worker.js", vars: { POSTERITY_KEYS: "k" }, ratelimits }),
    );
    worker = await startWorker(scratch);
  });
  afterAll(() => worker?.stop());

  test("serves what the commands publish over a bundled model, with no redeploy", async () => {
    expect((await statusOf("two-moons")).serving).toBe(versions[0]);
    for (const k of [1, 2]) {
      await writeBundle(bundles[k], join(scratch, `bundle-${k}`));
      await serves(await run("publish", `bundle-${k}`, "r2://lab"), "two-moons");
    }
    expect(await run("rollback", "r2://lab/two-moons")).toMatchObject({ version: versions[1] });
    await serves({ version: versions[1] }, "two-moons");
    expect(
      (await (await post(`${worker.url}/v1/models/two-moons/infer?version=${versions[2]}`, request)).json()).model
        .version,
    ).toBe(versions[2]);
  });

  test("gives no failed or mixed answer through 20 publishes and rollbacks, and one corrupt version", async () => {
    const replies = await inBucket(async (folder) => {
      await serves(await publishBundle(bundles[0], folder));
      const load = underLoad(() => post(`${worker.url}/v1/models/moons/infer`, request));
      for (const bundle of bundles.slice(1, 21)) {
        await serves(await publishBundle(bundle, folder));
        await serves(await rollBack(folder));
      }
      await storeVersion({ ...bundles[21], files: { ...bundles[21].files, "checks.onnx": new Uint8Array(9) } }, folder);
      await folder.write("current", new TextEncoder().encode(versions[21]));
      await until(async () => (await statusOf("moons")).error?.version === versions[21]);
      return load.stop();
    });
    expect((await statusOf("moons")).serving).toBe(versions[0]);
    expect([...replies.keys()].filter((reply) => !reply.startsWith("200 "))).toEqual([]);
    expect(replies.size).toBeGreaterThan(10);
    for (const reply of replies.keys()) {
      const { model, summary } = JSON.parse(reply.slice(4));
      const own = await loadModel(bundles[versions.indexOf(model.version)].files);
      expectNear(summary.theta_1.sd, (await own.infer(request.observation)).summary.theta_1.sd, 1e-6);
    }
  });

  test("takes its keys from a secret, and its rate limit from the binding", async () => {
    const guarded = await startWorker(join(scratch, "guarded"));
    const statuses = [];
    for (const key of ["wrong", ...Array(8).fill("k")])
      statuses.push((await fetch(`${guarded.url}/v1/models`, { headers: { Authorization: `Bearer ${key}` } })).status);
    guarded.stop();
    // The binding counts in fixed windows, and one may end midway.
    expect([...statuses.slice(0, 4), statuses.includes(429)]).toEqual([401, 200, 200, 200, true]);
  });
});

test("a publish that is killed at any point leaves a store that serves", async () => {
  await writeBundle(bundles[1], join(scratch, "next"));
  const outcomes = new Set();
  for (let events = 1; !outcomes.has(versions[1]); events += 2) {
    const folder = join(scratch, `killed-${events}`);
    await publishBundle(bundles[0], openWritableFolder(folder));
    const inner = join(folder, "versions", versions[1]);
    mkdirSync(inner);
    const child = spawn(process.execPath, [MAIN, "publish", join(scratch, "next"), folder]);
    let seen = 0;
    const watchers = [folder, inner].map((path) => watch(path, () => ++seen === events && child.kill("SIGKILL")));
    await once(child, "exit");
    for (const watcher of watchers) watcher.close();
    const model = await loadModel(folder);
    outcomes.add((await model.infer(request.observation).finally(model.release)).model.version);
  }
  expect([...outcomes]).toEqual(versions.slice(0, 2));
});
