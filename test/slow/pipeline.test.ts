import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { loadModel } from "../../runtime/node.ts";
import { openDevice } from "../../training/fit/optimise/device.ts";
import { check, command, defineProblem, scalar, set, train, uniform, vector } from "../../training/index.ts";
import { locate } from "../../training/problem/load.ts";
import { simulate } from "../../training/simulate/simulate.ts";
import { posterity, scratchFolder } from "../support/commands.ts";
import { smallFit } from "../support/fitting.ts";
import { problemText, project } from "../support/projects.ts";
import { installPython, PYTHON } from "../support/python.ts";
import { expectAllNear, expectNear, mean, sd } from "../support/statistics.ts";
import { sampleOf } from "../support/stores.ts";

const scratch = scratchFolder();
const FOLDED = "({ mu }, random) => ({ x: random.normal(Math.abs(mu) + mu / 4, 0.1) })";
const QUICK = { effort: "quick", estimator: "autoregressive", calibration: 500, workers: 1 };

test("retrain publishes a first and a better model, skips an unchanged one, and refuses a worse one", () => {
  const root = project(join(scratch, "ci"), { "models/toy/problem.ts": problemText(FOLDED) });
  function retrain(options) {
    project(root, {
      "models/toy/training.json": JSON.stringify({
        estimator: "autoregressive",
        effort: "quick",
        calibration: 500,
        ...options,
      }),
    });
    const { status, answers } = posterity(
      ["retrain", "--summary", "summary.md", "--reports", "reports", "--workers", "1"],
      { cwd: root },
    );
    return { status, ...answers()[0], current: readFileSync(join(root, "models/toy/current"), "utf8").trim() };
  }
  const first = retrain({ simulations: 2000 });
  expect(first).toMatchObject({ status: 0, outcome: "published", current: first.candidate });
  expect(retrain({ simulations: 2000 })).toMatchObject({ status: 0, outcome: "unchanged" });
  const better = retrain({ simulations: 12_000 });
  expect(better).toMatchObject({ outcome: "published", previous: first.current, current: better.candidate });
  expect(better.comparison.bound).toBeLessThan(0);
  const worse = retrain({ simulations: 200 });
  expect(worse).toMatchObject({
    status: 1,
    outcome: "refused",
    current: better.current,
    comparison: { score: "log loss", isNoWorse: false },
  });
  expect(readFileSync(join(root, "summary.md"), "utf8").match(/\*\*\w+/g)).toEqual([
    "**published",
    "**unchanged",
    "**published",
    "**refused",
  ]);
  expect(readdirSync(join(root, "reports"))).toHaveLength(3);
  writeFileSync(
    join(root, "models/toy/problem.ts"),
    problemText(FOLDED).replaceAll("mu", "nu").replace("sinulate", "simulate"),
  );
  expect(retrain({ simulations: 2000 })).toMatchObject({
    outcome: "refused",
    reasons: expect.arrayContaining([expect.stringMatching(/cannot be compared/)]),
  });
});

test("a warm start keeps what the earlier version knew", async () => {
  const folder = project(join(scratch, "warm"), { "problem.ts": problemText(FOLDED) });
  const earlier = await train(folder, { ...QUICK, simulations: 8000 });
  const [cold, warm] = [
    await train(folder, { ...QUICK, simulations: 300 }),
    await train(folder, { ...QUICK, simulations: 300, warmStart: earlier.files }),
  ];
  expect(warm.manifest.provenance.warmStart).toBe(earlier.manifest.version);
  const { theta, x } = await simulate((await locate(folder)).problem, { count: 4000, seed: 9, purpose: "check" });
  const models = [await loadModel(warm.files), await loadModel(cold.files)];
  const gains = [];
  for (const [i, mu] of theta.data.entries())
    gains.push(
      (await models[0].logProb({ mu }, { x: x.data[i] })) - (await models[1].logProb({ mu }, { x: x.data[i] })),
    );
  expect(mean(gains)).toBeGreaterThan((3 * sd(gains)) / Math.sqrt(gains.length));
  await expect(train(folder, { warmStart: "models/two-moons" })).rejects.toThrow(/from another problem/);
});

test("a store that exceeds memory is streamed, and failed runs are in the report", async () => {
  const text = problemText(
    "({ mu }, random) => ({ x: mu > 1.5 ? [] : Array.from({ length: 20 }, () => random.normal(mu, 1)) })",
  );
  const folder = project(join(scratch, "large"), {
    "problem.ts": text.replace("normal, scalar", "normal, vector").replace("scalar()", "vector(20)"),
  });
  const notes = [];
  const options = { ...QUICK, simulations: 12_000, memory: 1 };
  await expect(train(folder, options)).rejects.toThrow(/With a store/);
  const { files, manifest } = await train(folder, {
    ...options,
    store: join(scratch, "store"),
    reporter: { note: (note) => notes.push(note) },
  });
  expect(notes.join()).toMatch(/Streaming the simulations from the store, in 6 parts/);
  expectNear(manifest.provenance.simulations / 12_000, 0.933, 0.01);
  const { summary } = await (await loadModel(files)).infer({
    x: Array.from({ length: 20 }, (_, i) => Math.sin(7 * i) - 0.5),
  });
  expectAllNear([summary.mu.mean, summary.mu.sd], [-0.45, Math.sqrt(1 / 21)], 0.07);
  expect(await (await check(files, { problem: folder, simulations: 200, workers: 1 })).html()).toMatch(
    /conditional on a valid run/,
  );
  expect(readdirSync(join(scratch, "store/checkpoints"))).toEqual([]);
});

test("multilevel training runs from the command, and calibrates on the costly simulator", async () => {
  const text = problemText(
    "({ mu }, random) => ({ x: random.normal(mu, 0.5) })",
    "approximations: [({ mu }, random) => ({ x: random.normal(mu + 1, 0.5) })]",
  );
  const cwd = project(join(scratch, "levels"), { "problem.ts": text });
  const flags = [
    "--simulations",
    "200",
    "--cheap-simulations",
    "2000",
    "--effort",
    "quick",
    "--estimator",
    "mixture",
    "--out",
    "bundle",
  ];
  expect(posterity(["train", ".", ...flags], { cwd }).status).toBe(0);
  const model = await loadModel(join(cwd, "bundle"));
  expect(model.manifest.provenance).toMatchObject({ simulations: 200, cheapSimulations: [2000] });
  // The cheap simulator alone would give −0.8.
  expectNear((await model.infer({ x: 0 })).summary.mu.mean, 0, 0.3);
});

test("WebGPU takes the same steps as the CPU, on a software adapter", async () => {
  const driver = "/usr/lib/chromium/vk_swiftshader_icd.json";
  expect(
    process.env.VK_ICD_FILENAMES ?? existsSync(driver),
    "Install Debian's chromium and libvulkan1, or set VK_ICD_FILENAMES.",
  ).toBeTruthy();
  process.env.VK_ICD_FILENAMES ??= driver;
  const notes = [];
  const [cpu, gpu] = [
    await smallFit(),
    await smallFit({ compile: await openDevice("onnxruntime", "webgpu", 1, (note) => notes.push(note)) }),
  ];
  expect([notes, gpu.step]).toEqual([["Fitting on webgpu."], 16]);
  expectNear(gpu.validationLoss, cpu.validationLoss, 1e-3);
  for (const [i, values] of cpu.values.entries()) expectAllNear(gpu.values[i], values, 5e-3);
});

test("the Python bridge passes vectors and sizes, seeds every generator, and keeps prints out of its replies", async () => {
  installPython("numpy");
  const script = `
import numpy as np, posterity
print("importing", end="")
def simulate(centre, rng, sizes):
    print('{"observation": 1}')
    if centre[0] > 0.9:
        raise ValueError("Too far.")
    return {"v": np.array([centre.sum(), np.nan]), "s": [{"y": rng.normal() + np.random.normal()} for _ in range(sizes["s"])]}
posterity.serve(simulate)`;
  const problem = defineProblem({
    name: "bridge",
    parameters: { centre: vector(2, uniform(0, 1)) },
    observation: { v: vector(2, { optional: true }), s: set({ y: scalar() }, { min: 1, max: 3 }) },
    simulate: command(PYTHON, "-c", script),
  });
  const [first, again] = [
    await simulate(problem, { purpose: "fit", count: 100, seed: 1 }),
    await simulate(problem, { purpose: "fit", count: 100, seed: 1 }),
  ];
  expect(again).toEqual(first);
  expectNear(first.x.count, 90, 9);
  expectAllNear([first.x.data[0]], [first.theta.data[0] + first.theta.data[1]], 1e-6);
  expect(first.x.data[1]).toBeNaN();
});

test("the manual's Python gives the same draws from the same noise, in Python's own onnxruntime", async () => {
  installPython("onnxruntime");
  const [, code] = /```python\n(.*?)```/s.exec(readFileSync("docs/bundles.md", "utf8"));
  const model = await loadModel("models/outbreak");
  const noise = [...createGenerator(1).normals(model.manifest.estimator.noise * 1000)];
  const ours = `${code.replace(/^noise = .*$/m, "noise = np.array(json.loads(input()), np.float32).reshape(shape)")}\nprint(json.dumps(draws.tolist()))`;
  const draws = JSON.parse(
    execFileSync(PYTHON, ["-c", `${code}\n${ours}`], { input: JSON.stringify(noise), encoding: "utf8" }),
  );
  const { samples } = await model.infer(sampleOf("outbreak"), { seed: 1 });
  for (const [j, column] of Object.values(samples).entries()) expectAllNear(draws[j], column, 1e-5);
});
