import { expect, test } from "vitest";
import { createRows, range } from "../../../numerics/rows.ts";
import { computeMoments } from "../../../numerics/statistics.ts";
import { createRandom, defineProblem, normal, vector } from "../../../problem/index.ts";
import { judgeInformation } from "../../../runtime/checks/information.ts";
import { DRAWS_PER_TRIAL, replicate } from "../../../training/check/information/replicates.ts";
import { summariseInformation } from "../../../training/check/sections/information.ts";
import { Simulator } from "../../../training/simulate/simulator.ts";

// Two parameters, each measured 20 times, so that the noise has 38 directions in which they change nothing.
const [REPEATS, NOISE] = [20, 0.1];
const simulate = ({ theta }, random) => ({ y: range(2 * REPEATS).map((j) => random.normal(theta[j % 2], NOISE)) });
const problem = defineProblem({
  name: "means",
  parameters: { theta: vector(2, normal(0, 1)) },
  observation: { y: vector(2 * REPEATS) },
  simulate,
});

/** The mean estimate of log r and its standard error, for the exact posterior given only the first `used` repeats. */
async function measure(used) {
  const [random, simulator] = [createRandom(used), new Simulator({ problem }, {}, 1)];
  const precision = 1 + used / NOISE ** 2;
  const estimates = [];
  for (const i of range(100)) {
    const { y } = simulate({ theta: [random.normal(), random.normal()] }, random);
    const means = [0, 1].map((j) => range(used).reduce((sum, k) => sum + y[2 * k + j], 0) / NOISE ** 2 / precision);
    const values = range(2 * DRAWS_PER_TRIAL).map((k) => random.normal(means[k % 2], precision ** -0.5));
    const subject = {
      row: Float32Array.from(y),
      sizes: {},
      draws: createRows(DRAWS_PER_TRIAL, 2, Float32Array.from(values)),
    };
    estimates.push(await replicate(simulator, async (rows) => rows, subject, i));
  }
  const { mean, sd } = computeMoments(estimates);
  return { mean, error: sd / Math.sqrt(estimates.length) };
}

test("the exact posterior leaves no information unused", async () => {
  const { mean, error } = await measure(REPEATS);
  expect(Math.abs(mean)).toBeLessThan(3.5 * error);
  expect(3.5 * error).toBeLessThan(Math.log(1.2));
});

test.each([5, 1])(
  "a calibrated posterior that uses %i of 20 repeats is found too wide, by roughly the right factor",
  async (used) => {
    const ratio = Math.exp((await measure(used)).mean) / Math.sqrt(REPEATS / used);
    // Weights from 7 degrees of freedom make it low by √(3/5), and the floor by a tenth: 0.7, with an sd of 0.04.
    expect(ratio).toBeGreaterThan(0.58);
    expect(ratio).toBeLessThan(1);
  },
);

const judge = (information, feature, logLikelihoods) =>
  judgeInformation(
    { calibration: { information }, provenance: {} },
    { inputs: {}, features: Float32Array.of(feature), probes: new Float32Array(2 * 32) },
    logLikelihoods && { run: async () => ({ logLikelihood: { data: Float32Array.from(logLikelihoods) } }) },
  );

test("only the kind of observation where the network is too wide gets a warning, with its advice", async () => {
  const random = createRandom(1);
  const features = createRows(200, 1, Float32Array.from(range(200)));
  const logRatios = features.data.map((feature) => random.normal(feature < 120 ? 0 : Math.log(4), 0.4));
  const information = summariseInformation({ features, logRatios, gaps: [] }, 2);
  expect((await judge(information, 50)).verdict).toBe("pass");
  const { verdict, figures, reason } = await judge(information, 150);
  expect(verdict).toBe("warn");
  expect(Math.abs(Math.log(figures.widthRatio / 4))).toBeLessThan((4 * 0.4) / Math.sqrt(80));
  expect(reason).toMatch(/intervals still cover.* about [34][.\d]* times as sharp.*more simulations/);
  expect((await judge(undefined, 150)).figures.widthRatio).toBeNull();
});

test("an emulator tests each request: right draws pass, and draws five times too wide do not", async () => {
  const random = createRandom(2);
  const judgeWidth = (r) =>
    judge(
      undefined,
      0,
      range(32).map(() => -(random.normal(0, r) ** 2 + random.normal(0, r) ** 2) / 2),
    );
  const [right, wide] = await Promise.all([1, 5].map((r) => Promise.all(range(200).map(() => judgeWidth(r)))));
  expect(right.filter(({ verdict }) => verdict !== "pass")).toEqual([]);
  expect(wide.filter(({ verdict }) => verdict !== "warn")).toEqual([]);
  expect(computeMoments(wide.map(({ figures }) => figures.widthRatio)).mean).toBeCloseTo(4.9, 0);
});
