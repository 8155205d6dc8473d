/** The package as a user gets it: installed outside the checkout, running the README's own example. */

import { spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { post, ROOT, scratchFolder } from "../support/commands.ts";
import { installPython, PYTHON } from "../support/python.ts";
import { expectNear } from "../support/statistics.ts";
import { startWorker } from "../support/workerd.ts";

const scratch = scratchFolder();
const [problem, program] = [...readFileSync("README.md", "utf8").matchAll(/```ts\n([^`]*)```/g)].map(
  ([, code]) => code,
);
const counts = Array.from({ length: 20 }, (_, i) => Math.round(100 * Math.exp((-0.8 * i) / 4)));

function run(cwd, command, ...args) {
  const result = spawnSync(command, args, {
    cwd,
    encoding: "utf8",
    env: { ...process.env, ONNXRUNTIME_NODE_INSTALL: "skip" },
  });
  expect(result.status, `${command} ${args.join(" ")}\n${result.stdout}${result.stderr}`).toBe(0);
  return result;
}

const posterity = (cwd, ...args) => run(cwd, "npx", "--no-install", "posterity", ...args);

function install(name, source) {
  const folder = join(scratch, name);
  mkdirSync(join(folder, "models/decay"), { recursive: true });
  writeFileSync(join(folder, "package.json"), '{ "type": "module", "private": true }');
  writeFileSync(join(folder, "models/decay/problem.ts"), problem);
  writeFileSync(join(folder, "counts.json"), JSON.stringify({ counts }));
  run(folder, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", source);
  return folder;
}

function expectTrainsAndAnswers(folder) {
  const { stderr } = posterity(folder, "train", "models/decay", "--simulations", "5000", "--effort", "quick");
  expectNear(JSON.parse(posterity(folder, "infer", "models/decay", "counts.json").stdout).summary.rate.mean, 0.8, 0.08);
  return stderr;
}

function packed() {
  const tarball = run(ROOT, "npm", "pack", "--ignore-scripts", "--pack-destination", scratch)
    .stdout.trim()
    .split("\n")
    .at(-1);
  return join(scratch, tarball);
}

async function expectWorkerAnswers(folder, observation = { counts }) {
  const worker = await startWorker(folder);
  try {
    expectNear(
      (await (await post(`${worker.url}/v1/models/decay/infer`, { observation })).json()).summary.rate.mean,
      0.8,
      0.08,
    );
  } finally {
    worker.stop();
  }
}

test("from npm pack, it trains, answers, type-checks and runs as a Worker", async () => {
  const folder = install("packed", packed());
  expect(expectTrainsAndAnswers(folder)).not.toMatch(/onnxruntime-node/);

  writeFileSync(join(folder, "program.js"), program);
  expect(run(folder, process.execPath, "program.js").stdout).toMatch(/pass/);
  writeFileSync(join(folder, "program.ts"), program);
  const wrong = problem
    .replace("  simulate:", "  // @ts-expect-error: the types come from the declarations\n  simulate:")
    .replace("({ rate, amplitude }", "({ rate, amplitude, other }");
  writeFileSync(join(folder, "wrong.ts"), wrong);
  const flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--target", "es2022"];
  run(
    folder,
    process.execPath,
    join(ROOT, "node_modules/typescript/bin/tsc"),
    ...flags,
    "models/decay/problem.ts",
    "program.ts",
    "wrong.ts",
  );

  copyFileSync(join(ROOT, "wrangler.toml"), join(folder, "wrangler.toml"));
  await expectWorkerAnswers(folder);
});

test("from a git URL, it trains and answers, even without onnxruntime-node", () => {
  const folder = install("cloned", `git+${pathToFileURL(ROOT)}`);
  rmSync(join(folder, "node_modules/onnxruntime-node"), { recursive: true });
  expect(expectTrainsAndAnswers(folder).match(/npm install onnxruntime-node/g)).toHaveLength(1);
});

test("the README's Python example goes from init to an answer from workerd, in an empty folder", async () => {
  installPython("numpy");
  process.env.PATH = [dirname(PYTHON), process.env.PATH].join(delimiter);
  const folder = join(scratch, "python");
  mkdirSync(folder);
  run(folder, "npm", "init", "--yes");
  run(folder, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", packed());
  posterity(folder, "init", "--python");
  const [, shown] = /```python\n(.*?)```/s.exec(readFileSync("README.md", "utf8"));
  expect(readFileSync(join(folder, "models/decay/simulate.py"), "utf8")).toBe(shown);
  run(folder, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline");
  run(folder, "pip", "install", "--quiet", "-r", "requirements.txt");
  posterity(folder, "train", "models/decay", "--simulations", "5000", "--effort", "quick");
  await expectWorkerAnswers(folder, JSON.parse(readFileSync(join(folder, "models/decay/observation.json"), "utf8")));
  expect(spawnSync("npx", ["--no-install", "posterity", "init"], { cwd: folder, encoding: "utf8" }).stderr).toMatch(
    /Nothing was written/,
  );
});
