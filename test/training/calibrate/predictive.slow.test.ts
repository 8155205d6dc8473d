/** A stored bundle is given a simulator that it was not trained on, so both its network and its emulator are wrong. */
import { expect, test } from "vitest";
import { range } from "../../../numerics/rows.ts";
import { readBundle } from "../../../runtime/bundle/bundle.ts";
import { folderFiles, loadModel } from "../../../runtime/node.ts";
import { calibratePredictive } from "../../../training/calibrate/predictive.ts";
import { seal } from "../../../training/export/seal.ts";
import { createRandom, defineProblem, uniform, vector } from "../../../training/index.ts";
import { Simulator } from "../../../training/simulate/simulator.ts";
import { engine } from "../../support/graphs.ts";
import { expectNear, mean, sd } from "../../support/statistics.ts";

const TRIALS = 100;
const problem = defineProblem({
  name: "decay",
  parameters: { rate: uniform(0.5, 2) },
  observation: { y: vector(4) },
  simulate: ({ rate }, random) => ({ y: range(4).map(() => random.normal(rate, 0.3)) }),
});

async function measureCoverage(files, options) {
  const [model, random] = [await loadModel(files, options), createRandom(3)];
  const [shares, claims] = [[], new Set()];
  for (const seed of range(TRIALS)) {
    const parameters = { rate: random.uniform(0.5, 2) };
    const run = () => problem.simulate(parameters, random);
    const { predictive, predictiveMethod } = await model.infer(run(), { predictive: true, draws: 0, seed });
    const { lower, upper } = predictive.y;
    shares.push(
      mean(range(16).flatMap(() => run().y.map((value, i) => Number(lower[i] <= value && value <= upper[i])))),
    );
    claims.add(predictiveMethod.conformal);
  }
  return { covered: mean(shares), error: sd(shares) / Math.sqrt(TRIALS), claims: [...claims] };
}

test("calibration mends the bands of a wrong model, from either source", async () => {
  const { manifest, files: stored } = await readBundle(folderFiles("test/fixtures/format-2"));
  const { format, version, files: hashes, ...content } = manifest;
  const files = Object.fromEntries(Object.entries(stored).filter(([name]) => name in hashes));
  const simulator = new Simulator({ problem }, { workers: 1 }, 1);
  simulator.timer = { record() {}, secondsPerRun: async () => 0 };
  const simulations = { simulator, calibration: await simulator.gather({ purpose: "calibration" }, TRIALS) };
  const calibrate = async (fitted) => {
    const provenance = { ...content.provenance, simulations: fitted };
    const larger = { ...content, provenance, calibration: { ...content.calibration, simulations: 2000 } };
    return seal(await calibratePredictive({ engine, seed: 1, reporter: {} }, simulations, { content: larger, files }));
  };
  // A small training cannot afford the simulator's own bands.
  expect((await calibrate(2000)).manifest.calibration.predictive).toEqual({ simulator: [], emulator: ["y"] });

  const calibrated = await calibrate(20_000);
  for (const options of [{ problem }, {}]) {
    const before = await measureCoverage(stored, options);
    expect(before.claims).toEqual([false]);
    expect(before.covered + 4 * before.error).toBeLessThan(0.9);
    const after = await measureCoverage(calibrated.files, options);
    expect(after.claims).toEqual([true]);
    // The calibration's own error is as large as the measurement's, and it aims a trial's share above the level.
    expectNear(after.covered, 0.91, 3 * Math.SQRT2 * after.error);
  }
  const corrected = await (await loadModel(calibrated.files, { problem })).infer(
    { y: [1, 1.2, 0.9, 1.1] },
    { predictive: true, correct: "exact", seed: 1 },
  );
  expect(corrected.predictiveMethod.guarantee).toMatch(/not conformal, since .* corrected/);
});
