import { readFileSync } from "node:fs";
import { createLinter } from "actionlint";
import { expect, test, vi } from "vitest";
import { formatSummary } from "../cli/retrain-summary.ts";
import { createGenerator } from "../numerics/generator.ts";
import { range } from "../numerics/rows.ts";
import { checkpointsIn } from "../training/fit/optimise/checkpoint.ts";
import { openDevice } from "../training/fit/optimise/device.ts";
import { energyScore, judgeDifferences } from "../training/publish/compare.ts";
import { scratchFolder } from "./support/commands.ts";
import { smallFit, tablesOf } from "./support/fitting.ts";
import { expectAllNear, expectNear, mean } from "./support/statistics.ts";

const scratch = scratchFolder();

test.each([
  ["in memory", undefined],
  ["streamed", [2, 3].map((seed) => async () => tablesOf(seed))],
])("a fit that is cut short resumes to the very same weights, %s", async (name, windows) => {
  const checkpoint = checkpointsIn(scratch, name).named("fit");
  const whole = await smallFit({ steps: 96, windows });
  // Each look at the clock finds it time to save.
  let now = 0;
  const clock = vi.spyOn(Date, "now").mockImplementation(() => 10_000 * now++);
  const onStep = (step) => expect(step, "Killed.").toBeLessThan(60);
  await expect(smallFit({ steps: 96, windows, checkpoint, onStep })).rejects.toThrow("Killed.");
  clock.mockRestore();
  const steps = [];
  expect(await smallFit({ steps: 96, windows, checkpoint, onStep: (step) => steps.push(step) })).toEqual(whole);
  expect(steps[0]).toBe(60);
});

test("a streamed fit reads every window, however short it is", async () => {
  const read = [];
  await smallFit({ steps: 24, windows: range(5).map((k) => async () => read.push(k) && tablesOf(k, 4000)) });
  expect(read).toEqual(range(5));
});

test("the eager engine takes the same steps as the traced one", async () => {
  const [traced, eager] = [
    await smallFit(),
    await smallFit({ compile: await openDevice("tfjs", "cpu", 1, () => undefined) }),
  ];
  expect(traced.step).toBe(16);
  for (const [i, values] of traced.values.entries()) expectAllNear(eager.values[i], values, 2e-3);
});

test("a device that is missing gets an error that says what to install", async () => {
  await expect(openDevice("tfjs", "cuda", 1, () => undefined)).rejects.toThrow(
    /npm install @tensorflow\/tfjs-node-gpu/,
  );
  const outcome = await openDevice("onnxruntime", "cuda", 1, () => undefined).catch((error) => error.message);
  // A machine that has CUDA gets a compiler.
  if (typeof outcome !== "function") expect(outcome).toMatch(/ONNXRUNTIME_NODE_INSTALL=cuda12/);
});

test("a candidate that is worse by just the margin is let through one time in 20", () => {
  const generator = createGenerator(1);
  const passes = (extra) =>
    mean(
      range(1000).map(() =>
        Number(
          judgeDifferences(
            [...generator.normals(400)].map((z) => extra + z / 4),
            "log loss",
            0.05,
          ).isNoWorse,
        ),
      ),
    );
  expectNear(passes(0.05), 0.05, 0.025);
  expect([passes(0) > 0.97, passes(0.1)]).toEqual([true, 0]);
  expect(judgeDifferences([...Array(199).fill(0), Infinity], "log loss", 0.05).isNoWorse).toBe(false);
});

test("the energy score is the exact one of a normal, and is worse for a narrow or a shifted one", () => {
  const generator = createGenerator(1);
  const scoreOf = (shift, spread) =>
    mean(
      range(4000).map(() =>
        energyScore([generator.normals(32).map((z) => 2 * (shift + spread * z))], [2 * generator.normal()], [2]),
      ),
    );
  expectNear(scoreOf(0, 1), 1 / Math.sqrt(Math.PI), 0.025);
  expect(Math.min(scoreOf(0, 0.2), scoreOf(1, 1))).toBeGreaterThan(0.66);
});

test("a summary keeps a message as text", () => {
  expect(formatSummary([{ path: "a|b", outcome: "error", reasons: ["<img src=x>\n# [x](y)"] }])).toContain(
    String.raw`- a\|b: \<img src=x\> \# \[x\](y)`,
  );
});

test("the workflow passes actionlint, which would catch a mistake in it", async () => {
  const workflow = readFileSync("templates/retrain.yml", "utf8");
  // This build of actionlint is older than the vars context.
  const faultsOf = async (text) =>
    (await createLinter())(text, "retrain.yml")
      .map(({ message }) => message)
      .filter((message) => !/undefined variable "vars"/.test(message));
  expect(await faultsOf(workflow)).toEqual([]);
  expect(await faultsOf(workflow.replace("steps.retrain.", "steps.retrian."))).toHaveLength(1);
});
