import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import spectralLine from "../../models/spectral-line/problem.ts";
import { createGenerator, permutation } from "../../numerics/generator.ts";
import { listAxes } from "../../problem/axes.ts";
import { buildSchema } from "../../problem/define.ts";
import { readBundle } from "../../runtime/bundle/bundle.ts";
import { lightEngine, loadModel } from "../../runtime/index-node.ts";
import { folderFiles } from "../../runtime/node.ts";
import { createRandom } from "../../training/index.ts";
import { differsFromRecipe } from "../../training/recipe.ts";
import { expectNativeAnswer } from "../support/engines.ts";
import { expectNear, mean } from "../support/statistics.ts";

import { sampleOf } from "../support/stores.ts";

const model = await loadModel("models/outbreak");
const { cases } = sampleOf("outbreak");

describe.each(readdirSync("models"))("the shipped %s", (name) => {
  test("is under 2 MB, or 3.5 MB with an emulator", async () => {
    const { files, manifest } = await readBundle(folderFiles(`models/${name}`));
    expect(Object.values(files).reduce((sum, bytes) => sum + bytes.length, 0)).toBeLessThan(
      manifest.emulator ? 3.5e6 : 2e6,
    );
  });

  test("was trained on the problem beside it", async () => {
    const { manifest } = await readBundle(folderFiles(`models/${name}`));
    expect(differsFromRecipe(`models/${name}/problem.ts`, manifest)).toBe(false);
    const { default: problem } = await import(`../../models/${name}/problem.ts`);
    expect(listAxes(manifest.observation)).toEqual(listAxes(buildSchema(problem).observation));
  });

  test("gives the same answer on the light engine", async () => expectNativeAnswer(name, await lightEngine()));
});

test("outbreak gives the exact posterior of the 1978 data", async () => {
  const { summary, validity } = await model.infer({ cases });
  // By quadrature.
  for (const [name, centre, spread] of [
    ["beta", 1.735, 0.053],
    ["gamma", 0.542, 0.045],
    ["dispersion", 0.138, 0.075],
  ]) {
    expectNear(summary[name].mean, centre, 0.3 * spread, name);
    expectNear(summary[name].sd, spread, 0.25 * spread, name);
  }
  expectNear(summary.R0.median, 1.733 / 0.54, 0.1);
  expect(validity.verdict).toBe("pass");
});

test("reflectometry gives the exact posterior of the measured curve", async () => {
  const { summary, validity } = await (await loadModel("models/reflectometry")).infer(sampleOf("reflectometry"));
  // By Metropolis's method on the exact likelihood.
  for (const [name, centre, spread] of [
    ["film", 259.22, 0.389],
    ["film_sld", 2.4189, 0.0192],
    ["oxide", 38.668, 0.578],
    ["scale", 0.87776, 0.00468],
  ]) {
    expectNear(summary[name].median, centre, 0.3 * spread, name);
    expectNear(summary[name].sd, spread, 0.25 * spread, name);
  }
  expect(validity.verdict).toBe("pass");
});

test("spectral-line finds a line, and is less sure where its channels are dead", async () => {
  const spectrometer = await loadModel("models/spectral-line");
  const truth = { position: 60, width: 4, amplitude: 50, background: 5 };
  const { counts } = spectralLine.simulate(truth, createRandom(1));
  const whole = await spectrometer.infer({ counts }, { level: 0.999 });
  for (const [name, value] of Object.entries(truth))
    expect(whole.intervals[name].lower < value && value < whole.intervals[name].upper).toBe(true);
  // With no background, the position's sd would be width / √(photons) = 0.18.
  expectNear(whole.summary.position.sd, 0.25, 0.1);
  const dead = await spectrometer.infer({ counts: counts.map((count, i) => (i >= 54 && i < 66 ? null : count)) });
  expect(dead.summary.amplitude.sd).toBeGreaterThan(1.5 * whole.summary.amplitude.sd);
  expect([whole.validity.verdict, dead.validity.verdict]).toEqual(["pass", "pass"]);
  expect((await spectrometer.infer({ counts: counts.with(20, 400) })).validity.reasons[0]).toMatch(/counts_21/);
});

test("two-moons gives both crescents at the origin", async () => {
  const { samples } = await (await loadModel("models/two-moons")).infer({ x: [0, 0] }, { seed: 1, draws: 5000 });
  const sums = samples.theta_1.map((value, i) => value + samples.theta_2[i]);
  expectNear(mean(sums.map((sum) => Number(sum > 0))), 0.5, 0.05);
  expectNear(mean(sums.map(Math.abs)), Math.SQRT2 * (0.25 + 0.2 / Math.PI), 0.01);
});

test("the days of the outbreak in a random order are mostly flagged", async () => {
  // Not always: with a large dispersion, the simulator does make some ragged series.
  const generator = createGenerator(1);
  const verdicts = [];
  for (let i = 0; i < 200; i++) {
    const shuffled = Array.from(permutation(14, generator), (day) => cases[day]);
    verdicts.push((await model.infer({ cases: shuffled }, { draws: 0 })).validity.verdict);
  }
  expect(mean(verdicts.map((verdict) => Number(verdict !== "pass")))).toBeGreaterThan(0.75);
});
