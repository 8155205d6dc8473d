import { describe, expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { range } from "../../../numerics/rows.ts";
import { command } from "../../../problem/command.ts";
import { categorical, logNormal, normal, scalar, set, uniform, vector } from "../../../problem/index.ts";
import { Layout } from "../../../problem/layout.ts";
import { chooseThreshold, computeBand, nominalThreshold } from "../../../runtime/answer/predictive/band.ts";
import { emulateReplicates } from "../../../runtime/answer/predictive/emulated.ts";
import { planPredictive } from "../../../runtime/answer/predictive/predictive.ts";
import { listPredictedFields } from "../../../runtime/answer/predictive/values.ts";
import { loadModel } from "../../../runtime/node.ts";
import { expectNear, mean } from "../../support/statistics.ts";

const ASK = { predictive: true, seed: 1 };
/** Four standard errors, in sds, of the 5% quantile of 299 normal draws. Their median's is under that. */
const QUANTILE_ERROR = 4 * 0.122;

describe("a stored bundle", () => {
  const y = [0.76, 1.29, 0.92, 1.17];
  const level = {
    name: "decay",
    parameters: { rate: uniform(0.5, 2) },
    observation: { y: vector(4) },
    simulate: ({ rate }, random) => ({ y: y.map(() => rate + 0.1 * random.normal()) }),
  };
  const load = (problem, more) => loadModel("test/fixtures/format-2", { problem, ...more });

  test("predicts from the corrected posterior, and shares its runs with the exact tier", async () => {
    let [runs, pauses] = [0, 0];
    const simulate = (...given) => ++runs && level.simulate(...given);
    const model = await load({ ...level, simulate }, { pause: async () => void pauses++ });
    const { predictive, predictiveMethod, correction } = await model.infer({ y }, { ...ASK, correct: "exact" });
    // The posterior is N(1.035, 0.05²), and the noise's sd is 0.1.
    const sd = Math.hypot(0.05, 0.1);
    const tolerance = QUANTILE_ERROR / 2;
    expectNear(mean(predictive.y.lower), 1.035 - 1.645 * sd, tolerance * sd);
    expectNear(mean(predictive.y.upper), 1.035 + 1.645 * sd, tolerance * sd);
    for (const [i, value] of y.entries()) expectNear(predictive.y.residual[i], (value - 1.035) / sd, QUANTILE_ERROR);
    expect(predictiveMethod).toMatchObject({ source: "simulator", conformal: false, runs: runs - correction.runs });
    [runs, pauses] = [0, 0];
    const short = await model.infer({ y }, { ...ASK, correct: "exact", runs: 700 });
    expect([short.predictiveMethod.runs, runs <= 700, pauses > 0]).toEqual([299, true, true]);
  });

  test.each([
    ["no problem", undefined, {}],
    ["a program", { ...level, simulate: command("python3", "simulate.py") }, {}],
    ["too few runs", level, { runs: 39 }],
  ])("falls back on its emulator with %s", async (_, problem, more) => {
    const answer = await (await load(problem)).infer({ y: [0.76, 1.99, 0.22, 2.17] }, { ...ASK, ...more });
    expect(answer.predictiveMethod).toMatchObject({ source: "emulator", conformal: false, runs: 0 });
    expect(answer.predictive.y.median).toHaveLength(4);
    expect(JSON.parse(JSON.stringify(answer.predictive))).toEqual(answer.predictive);
  });

  test("leaves out runs that fail, and refuses where nearly all do", async () => {
    const failing = (share) => (parameters, random) => {
      if (random.uniform() < share) throw new Error("It diverged.");
      return level.simulate(parameters, random);
    };
    const ask = async (share) => (await load({ ...level, simulate: failing(share) })).infer({ y }, ASK);
    expect((await ask(0.3)).predictiveMethod.guarantee).toMatch(/\d+ of the 299 runs failed/);
    await expect(ask(1)).rejects.toThrow(/299 of 299 failed.*It diverged/);
  });

  test("with neither source says what to do", async () => {
    const observation = { y: [0, null], more: [{ z: 1 }] };
    const ask = async (problem, more) =>
      (await loadModel("test/fixtures/format-1", { problem })).infer(observation, { ...ASK, ...more });
    const problem = {
      name: "fixture",
      parameters: { mu: normal(0, 1), sigma: logNormal(0, 0.3), kind: categorical(["a", "b"]) },
      observation: { y: vector(2, { optional: true }), more: set({ z: scalar() }, { min: 1, max: 3 }) },
      simulate: () => ({}),
    };
    await expect(ask()).rejects.toThrow(/has no emulator.*--problem/);
    await expect(ask({ ...problem, simulate: command("model") })).rejects.toThrow(/is a program/);
    await expect(ask(problem, { runs: 10 })).rejects.toThrow(/needs 40 runs/);
  });
});

const records = (kind, fields, more) => ({ kind, fields, min: 1, max: 3, ...more });

describe("every kind of field", () => {
  const fields = [
    {
      name: "wells",
      records: records("set", [
        { name: "dose", given: true },
        { name: "pair", length: 2 },
      ]),
    },
    { name: "gain", given: true },
    { name: "clock", rescaling: { offset: [1e9], scale: [0.125] } },
    { name: "level", length: 2, optional: true },
    { name: "sorted", records: records("set", [{ name: "u" }]) },
    { name: "path", records: records("series", [{ name: "t" }, { name: "y" }], { time: "t" }) },
    { name: "picture", records: records("image", [{ name: "row", length: 2 }], { min: 2, max: 2 }) },
  ];
  const observation = {
    wells: [
      { dose: 3, pair: [6, 7] },
      { dose: 5, pair: [10, 7] },
    ],
    gain: 2,
    clock: 1e9 + 0.25,
    level: [null, 3],
    sorted: [{ u: 9 }, { u: 1 }, { u: 5 }],
    path: [{ t: 0.5, y: 4 }],
    picture: [
      [1, 2],
      [3, 4],
    ],
  };
  const simulate = ({ mu }, random, { given, sizes }) => ({
    wells: given.wells.map(({ dose }) => ({ pair: [given.gain * dose, mu] })),
    clock: 1e9 + 0.25,
    level: [1, 2],
    sorted: [{ u: 1 }, { u: 5 }, { u: 9 }],
    path: range(sizes.path).map(() => ({ t: random.uniform(), y: 4 })),
    picture: observation.picture,
  });
  const manifest = {
    observation: fields,
    parameters: [{ name: "mu", rescaling: { offset: [6], scale: [0.5] } }],
    estimator: { capabilities: { jointDraws: true } },
  };
  const request = { level: 0.9, seed: 1, draw: async (count) => [new Float32Array(count).fill(2)] };

  test("keeps its shape and its units, without its given values", async () => {
    const plan = planPredictive({ manifest, calibration: {}, problem: { simulate } }, observation, 1000, false);
    const { predictive, predictiveMethod } = await plan.predict(request);
    expect(Object.keys(predictive)).toEqual(["wells", "clock", "level", "sorted", "path", "picture"]);
    expect(predictive).toMatchObject({
      wells: { median: [{ pair: [6, 7] }, { pair: [10, 7] }] },
      clock: { level: 0.9, median: 1e9 + 0.25, residual: 0 },
      level: { median: [1, 2], residual: [null, expect.closeTo(Math.sqrt(299), 1)] },
      sorted: { lower: Array(3).fill({ u: 1 }), upper: Array(3).fill({ u: 9 }) },
      path: { median: [{ y: 4 }] },
      picture: { upper: observation.picture },
    });
    expect(Object.keys(predictive.wells.lower[0])).toEqual(["pair"]);
    expect(predictiveMethod.guarantee).toMatch(/draws its own time stamps/);
  });

  test("is found among the emulator's outputs, which pad each collection and skip a plain set", () => {
    const layout = new Layout(fields);
    const row = new Float32Array(layout.width);
    layout.write(observation, row);
    const outputs = listPredictedFields(layout, row).map(({ values }) => values.map(({ output }) => output));
    expect(outputs).toEqual([[3, 4, 5, 6], [0], [1, 2], Array(3).fill(undefined), [9, 10], [15, 16, 17, 18]]);
  });

  test("but a comparison is refused, since its runs would ignore the data", () => {
    const parts = { manifest: { ...manifest, comparison: [0.5, 0.5] }, problem: { simulate } };
    expect(() => planPredictive(parts, observation, 1000, false)).toThrow(/A comparison has no "predictive"/);
  });
});

const fromRoot = (root) => Math.max(0, Math.max(0, root) ** 2 - 3 / 8);

test.each([
  ["linear", (z) => 3 + 2 * z],
  ["censored", (z) => 3 + 2 * z, (value) => Math.max(0, value)],
  ["log", (z) => 5 * Math.exp(1.2 * z)],
  ["root", (z) => fromRoot(6.04 + 0.5 * z), Math.round],
  ["root", (z) => fromRoot(0.9 + 1.5 * z), Math.round],
])("an emulator's noise on a %s scale is recovered from its centre and spread", async (scale, at, finish = Number) => {
  const fill = (count, value) => ({ data: new Float32Array(count).fill(value), dims: [1, count, 1] });
  const run = async ({ parameters: { dims } }) => ({
    centre: fill(dims[2], at(0)),
    spread: fill(dims[2], (at(1) - at(-1)) / 2),
  });
  const manifest = { emulator: { scales: { y: [scale] } }, calibration: { whole: [] } };
  const replicates = await emulateReplicates(manifest, { run }, {}, [new Float32Array(299)], createGenerator(1));
  const value = { field: "y", element: 3, output: 0 };
  const { lower, median, upper } = computeBand(replicates(value).sort(), value, nominalThreshold(0.9));
  for (const [got, z] of [
    [lower, -1.645],
    [median, 0],
    [upper, 1.645],
  ])
    expectNear(got, finish(at(z)), 0.01 * Math.max(1, Math.abs(at(z))));
});

test("a level too high for the scores is not conformal, and is no narrower than a lower one", () => {
  const scores = Float32Array.from(range(99), (k) => (k + 1) / 8);
  expect(chooseThreshold(scores, 0.9)).toEqual({ threshold: 90 / 8, isConformal: true });
  expect(chooseThreshold(scores, 0.995)).toEqual({ threshold: 99 / 8, isConformal: false });
});
