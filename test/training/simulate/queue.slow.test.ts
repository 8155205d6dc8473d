/** Real workers and a real Redis, with each party killed in turn. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { MAIN, posterity, scratchFolder, startServer } from "../../support/commands.ts";
import { problemText, project, shardsIn } from "../../support/projects.ts";
import { until } from "../../support/stores.ts";

const scratch = scratchFolder();
const SLOW =
  "async ({ mu }, random) => (await new Promise((done) => setTimeout(done, 8)), { x: mu > 2 ? Number.NaN : random.normal(mu, 1) })";
const COUNTS = ["--simulations", "500", "--calibration", "50"];
/** Each party has a copy of its own, as it would on its own machine. */
const copyFor = (name, text = problemText(SLOW)) => project(join(scratch, name), { "problem.ts": text });
const running = new Set();
let [port, redis, undisturbed] = [];

async function started(command, args, ready, cwd) {
  const server = await startServer(command, args, ready, { cwd });
  running.add(server);
  return server;
}
const kill = (server) => running.delete(server) && server.stop("SIGKILL") && server.exited;
const startRedis = () =>
  started("redis-server", ["--port", port, "--bind", "127.0.0.1", "--save", ""], /Ready to accept/, scratch);
const queue = () => ["--queue", `redis://127.0.0.1:${port}`];
const startWorker = (name, text) =>
  started(process.execPath, [MAIN, "worker", ".", ...queue(), "--workers", "1"], /Ready for/, copyFor(name, text));

function coordinate(name) {
  const cwd = copyFor(name);
  const child = spawn(process.execPath, [MAIN, "simulate", ".", ...COUNTS, ...queue()], { cwd });
  let errors = "";
  child.stderr.on("data", (chunk) => {
    errors += chunk;
  });
  const shards = () => shardsIn(join(cwd, ".posterity"));
  return {
    child,
    shards,
    errors: () => errors,
    done: once(child, "close"),
    midway: () => until(() => Object.keys(shards()).length >= 10, 60),
  };
}

async function expectWhole(job) {
  expect((await job.done)[0], job.errors()).toBe(0);
  expect(job.shards()).toEqual(undisturbed);
}

beforeAll(async () => {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  port = String(probe.address().port);
  await once(probe.close(), "close");
  redis = await startRedis();
  expect(posterity(["simulate", ".", ...COUNTS], { cwd: copyFor("alone") }).status).toBe(0);
  undisturbed = shardsIn(join(scratch, "alone/.posterity"));
  expect(Object.keys(undisturbed).length).toBeGreaterThan(70);
});
afterAll(() => Promise.all([...running].map(kill)));

test("a worker whose problem differs refuses the job, which says so", async () => {
  const other = await startWorker("other", problemText(SLOW.replace("mu, 1", "mu, 2")));
  const job = coordinate("refused");
  expect((await job.done)[0]).toBe(1);
  expect([job.errors(), other.errors(), job.shards()]).toEqual([
    expect.stringMatching(/refused the job.*differs/),
    expect.stringMatching(/Refusing a job/),
    {},
  ]);
});

test("kill -9 of a worker ends with the same store", async () => {
  const [doomed] = await Promise.all([startWorker("first"), startWorker("second")]);
  const job = coordinate("lost-worker");
  await job.midway();
  await kill(doomed);
  await expectWhole(job);
});

test("kill -9 of the coordinator ends with the same store", async () => {
  const job = coordinate("lost-coordinator");
  await job.midway();
  job.child.kill("SIGKILL");
  await job.done;
  expect(job.shards()).not.toEqual(undisturbed);
  await expectWhole(coordinate("lost-coordinator"));
});

test("kill -9 of Redis, with all its data, ends with the same store", async () => {
  const job = coordinate("lost-redis");
  await job.midway();
  await kill(redis);
  await until(() => job.errors().includes("is gone"));
  redis = await startRedis();
  await expectWhole(job);
});

test("a Redis that is not there gets a plain error, without its password", async () => {
  await kill(redis);
  const { status, stderr } = posterity(["simulate", ".", "--queue", `redis://:hunter2@127.0.0.1:${port}`], {
    cwd: copyFor("nowhere"),
  });
  expect([status, /cannot be reached/.test(stderr), stderr.includes("hunter2")]).toEqual([1, true, false]);
});
