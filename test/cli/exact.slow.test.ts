/** The exact tier from the command line and from `serve`, and the commands that a verdict names. */
import { spawnSync } from "node:child_process";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { MAIN, post, posterity, scratchFolder } from "../support/commands.ts";
import { EXACT_MEAN, LEVEL, OBSERVATION, problemWith, writeDoubtedModel } from "../support/doubted.ts";
import { installPython, PYTHON } from "../support/python.ts";
import { expectNear } from "../support/statistics.ts";
import { startNode } from "../support/stores.ts";

const root = scratchFolder();
const infer = (folder, ...flags) => posterity(["infer", folder, join(folder, "observation.json"), ...flags]);
const listReasons = (result) => result.answers()[0].validity.reasons;

function paste(reason) {
  const script = `posterity() { "$NODE" "$MAIN" "$@"; }; ${reason.split(", run: ")[1]}`;
  return spawnSync("sh", ["-c", script], { encoding: "utf8", env: { ...process.env, MAIN, NODE: process.execPath } });
}

test("a verdict's command runs as pasted, with an odd path and data from a pipe", async () => {
  const { folder } = await writeDoubtedModel(join(root, "it's a $model"), { "problem.ts": LEVEL });
  const flags = ["--draws", "0", "--mode", "--level", "0.5"];
  const reasons = listReasons(posterity(["infer", folder, "-", ...flags], { input: JSON.stringify(OBSERVATION) }));
  expect(reasons[2]).toMatch(/posterity refine '.*model' - --draws 0 --level 0.5 --method auto$/);
  const { summary, mode, intervals, validity } = JSON.parse(paste(reasons[1]).stdout);
  expectNear(summary.rate.mean, EXACT_MEAN, 0.01);
  expectNear(mode.rate, EXACT_MEAN, 0.01);
  expect([intervals.rate.level, validity.verdict]).toEqual([0.5, "pass"]);
});

test("a problem that has changed is used only when it is named, and a plain answer runs none of it", async () => {
  const { folder } = await writeDoubtedModel(join(root, "changed"), { "problem.ts": LEVEL });
  const file = join(folder, "problem.ts");
  appendFileSync(file, 'console.warn("It ran.");');
  const refused = infer(folder, "--correct", "exact");
  expect([refused.status, refused.stdout]).toEqual([1, ""]);
  expect(refused.stderr).toMatch(/error: .*has changed.*add --problem /);
  expect(infer(folder, "--problem", file).stderr).not.toContain("It ran.");
  const named = infer(folder, "--correct", "exact", "--problem", file, "--format", "csv", "--draws", "0", "--mode");
  expect(named.stderr).toMatch(/Warning: .*has changed[\s\S]*It ran/);
  const [row] = parse(named.stdout, { columns: true, cast: true });
  expect(row).toMatchObject({ corrected: "exact", step: "laplace", "rate.mode": expect.closeTo(EXACT_MEAN, 2) });
});

const writeProgram = (name, ending) =>
  writeDoubtedModel(
    join(root, name),
    {
      "problem.ts": problemWith(`command(${JSON.stringify(PYTHON)}, "simulate.py")`),
      "simulate.py": `import numpy as np, posterity
def simulate(rate, rng):
    return {"y": rng.normal(rate, 0.1, 4)}
${ending}`,
    },
    { words: ["simulate.py"] },
  );

test("Python's likelihood is advised, and serves several requests at once", async () => {
  installPython("numpy");
  const ending =
    'posterity.serve(simulate, log_likelihood=lambda rate, observation: -50 * (observation["y"] - rate) ** 2)';
  const { folder } = await writeProgram("python", ending);
  expect(listReasons(infer(folder)).at(-1)).toMatch(
    /run: posterity infer \S+python \S+observation.json --correct exact$/,
  );
  const server = await startNode(folder, ["--quiet"]);
  const ask = async (shift) => {
    const observation = { y: OBSERVATION.y.map((value) => value + shift) };
    const reply = await post(`${server.url}/v1/models/python/infer`, { observation, correct: "exact", seed: 1 });
    const { summary, correction } = await reply.json();
    expectNear(summary.rate.mean, EXACT_MEAN + shift, 0.01);
    expect(correction.likelihood).toBe("supplied");
  };
  await Promise.all([0, 0.2].map(ask)).finally(server.stop);
});

test("a program that knows nothing of likelihoods is not advised the exact tier, and is refused it", async () => {
  const ending = `import json, sys
for line in sys.stdin:
    for run in json.loads(line)["runs"]:
        print(json.dumps({"observation": {"y": [1, 1, 1, 1]}}), flush=True)`;
  const { folder } = await writeProgram("plain", ending);
  expect(listReasons(infer(folder)).slice(1)).toEqual([expect.stringContaining("run: posterity refine ")]);
  expect(infer(folder, "--correct", "exact").stderr).toMatch(/error: .*gives no likelihood.*log_likelihood=/);
});
