import { expect, test, vi } from "vitest";
import { range } from "../../../numerics/rows.ts";
import { openCheckpoints } from "../../../training/fit/optimise/checkpoint.ts";
import { openDevice } from "../../../training/fit/optimise/device.ts";
import { scratchFolder } from "../../support/commands.ts";
import { smallFit, tablesOf } from "../../support/fitting.ts";
import { expectAllNear } from "../../support/statistics.ts";

const scratch = scratchFolder();

test.each([
  ["in memory", undefined],
  ["streamed", [2, 3].map((seed) => async () => tablesOf(seed))],
])("a fit that is cut short resumes to the very same weights, %s", async (name, windows) => {
  const checkpoint = openCheckpoints(scratch, name).named("fit");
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
