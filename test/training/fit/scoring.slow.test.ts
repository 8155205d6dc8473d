import { beforeAll, describe, expect, test } from "vitest";
import { range } from "../../../numerics/rows.ts";
import { lightEngine, loadModel } from "../../../runtime/index-node.ts";
import { webEngine } from "../../../runtime/onnxruntime.ts";
import {
  createRandom,
  defineProblem,
  normal,
  scalar,
  series,
  set,
  train,
  uniform,
  vector,
} from "../../../training/index.ts";
import { engine } from "../../support/graphs.ts";
import { expectAllNear, expectNear, expectSameAfterScoring, mean } from "../../support/statistics.ts";

const OPTIONS = { simulations: 8000, calibration: 1000, effort: "quick" };
const random = createRandom(5);

/** The root mean square of the shifts, in exact sds, and the mean ratio of the sds. */
async function expectClose(model, name, cases) {
  const [shifts, ratios] = [[], []];
  for (const { observation, centre, spread } of cases) {
    const { summary, intervals } = await model.infer(observation, { draws: 0 });
    shifts.push(((summary[name].median - centre) / spread) ** 2);
    ratios.push((intervals[name].upper - intervals[name].lower) / (2 * 1.645 * spread));
  }
  expect(Math.sqrt(mean(shifts))).toBeLessThan(0.3);
  expectNear(mean(ratios), 1, 0.2);
}

async function expectSameOnEveryEngine(files, observation) {
  const answerOn = async (own) => (await loadModel(files, { engine: own })).infer(observation, { seed: 1, draws: 50 });
  const native = await answerOn(engine);
  for (const other of [await lightEngine(), await webEngine()]) expectSameAfterScoring(await answerOn(other), native);
}

describe("a decay that is measured to a thousandth of its prior's width", () => {
  const times = range(30).map((i) => i / 10);
  const noise = 0.003;
  const problem = defineProblem({
    name: "decay",
    parameters: { rate: uniform(0.5, 2), offset: uniform(-1, 1) },
    observation: { y: vector(times.length, { optional: true }) },
    simulate: ({ rate, offset }, source) => ({
      y: times.map((t) => offset + Math.exp(-rate * t) + noise * source.normal()),
    }),
  });
  /** With the offset integrated out, on a fine grid of the rate. */
  function caseAt(rate, keep = () => true) {
    const y = problem
      .simulate({ rate, offset: random.uniform(-0.8, 0.8) }, random)
      .y.map((value, i) => (keep(i) ? value : null));
    const rates = range(2000).map((k) => rate + (k - 1000) * 1e-4);
    const weights = rates.map((each) => {
      const residuals = times.flatMap((t, i) => (y[i] === null ? [] : y[i] - Math.exp(-each * t)));
      const offset = mean(residuals);
      return Math.exp(-residuals.reduce((sum, value) => sum + (value - offset) ** 2, 0) / (2 * noise ** 2));
    });
    const expected = (f) => mean(weights.map((weight, k) => weight * f(rates[k]))) / mean(weights);
    const centre = expected((each) => each);
    return { observation: { y }, centre, spread: Math.sqrt(expected((each) => (each - centre) ** 2)) };
  }
  let [bundle, model] = [];
  beforeAll(async () => {
    bundle = await train(problem, { ...OPTIONS, effort: "normal" });
    model = await loadModel(bundle.files);
  });

  test("is answered by Fisher scoring, on an emulator that knew each value's draw", () => {
    expect(bundle.manifest.provenance.scoring.gain).toBeGreaterThan(0.3);
    expect(bundle.manifest).toMatchObject({ emulator: { serial: false, recorded: 30 }, test: { passed: true } });
  });

  test.each([
    ["whole", () => true],
    ["with gaps", (i) => i % 3 !== 1],
  ])("gets its exact posterior, %s", (_, keep) =>
    expectClose(
      model,
      "rate",
      range(20).map(() => caseAt(random.uniform(0.7, 1.8), keep)),
    ),
  );

  test("has a density that matches its draws", async () => {
    const { observation, centre, spread } = caseAt(1);
    const { offset } = (await model.infer(observation, { draws: 0 })).summary;
    const steps = range(61).map((k) => (k - 30) / 5);
    const grid = steps.flatMap((a) =>
      steps.map((b) => ({ rate: centre + a * spread, offset: offset.median + b * offset.sd })),
    );
    const total = (await model.logProb(grid, observation)).reduce((sum, value) => sum + Math.exp(value), 0);
    expectNear((total * spread * offset.sd) / 25, 1, 0.02);
  });

  test("is the same on every engine", () => expectSameOnEveryEngine(bundle.files, caseAt(1.2).observation));

  test.each([3e38, -1e6, 40])("fails values of %d, with draws that keep their bounds", async (value) => {
    const { samples, validity } = await model.infer({ y: times.map((_, i) => (i % 2 ? value : 0)) });
    expect(validity.verdict).toBe("fail");
    expect(samples.rate.every((draw) => draw >= 0.5 && draw <= 2)).toBe(true);
  });

  test("keeps an emulator that gives the simulator's centre and spread", async () => {
    const session = await engine.open(bundle.files["emulator.onnx"]);
    const exact = times.map((t) => 0.2 + Math.exp(-1.1 * t));
    const { centre, spread, residual } = await session.run({
      observation: { data: Float32Array.from(exact, (value) => value + 2 * noise), dims: [1, 30] },
      parameters: { data: Float32Array.of(1.1, 0.2), dims: [1, 2, 1] },
    });
    expectAllNear(centre.data, exact, 0.2 * noise);
    expectAllNear(spread.data, Array(30).fill(noise), 0.1 * noise);
    expectAllNear(residual.data, Array(30).fill(2), 0.2);
  });

  test("can start another training, which then sees only the runs' results", async () => {
    const { manifest } = await train(problem, { ...OPTIONS, warmStart: bundle.files, blackBox: true });
    expect(manifest).toMatchObject({ emulator: { recorded: 0 }, provenance: { warmStart: bundle.manifest.version } });
  });
});

test("a long series of any length is emulated from its own past, and gets its exact posterior", async () => {
  const pathOf = (push, count, source) => {
    const path = [0];
    while (path.length <= count) path.push(source.normal(push + 0.8 * path.at(-1), 0.05));
    return path.slice(1).map((y) => ({ y }));
  };
  const problem = defineProblem({
    name: "drift",
    parameters: { push: normal(0, 20) },
    observation: { path: series({ y: scalar() }, { min: 30, max: 110 }) },
    simulate: ({ push }, source, { sizes }) => ({ path: pathOf(push, sizes.path, source) }),
  });
  const { files, manifest } = await train(problem, OPTIONS);
  expect(manifest.emulator.serial).toBe(true);
  const cases = range(20).map((i) => {
    const path = pathOf(random.normal(0, 10), 30 + 4 * i, random);
    const centre = mean(path.map(({ y }, t) => y - 0.8 * (path[t - 1]?.y ?? 0)));
    return { observation: { path }, centre, spread: 0.05 / Math.sqrt(path.length) };
  });
  await expectClose(await loadModel(files), "push", cases);
  await expectSameOnEveryEngine(files, cases[3].observation);

  const { observation, centre } = cases[3];
  const { predictive, predictiveMethod } = await (await loadModel(files)).infer(observation, { predictive: true });
  expect(predictiveMethod).toMatchObject({ source: "emulator", oneStepAhead: true, conformal: false });
  const misses = predictive.path.median.map(({ y }, t) => y - centre - 0.8 * (observation.path[t - 1]?.y ?? 0));
  expect(mean(misses.map(Math.abs))).toBeLessThan(0.05 / 2);
});

test("a set far sharper than its prior gets its exact posterior", async () => {
  const drawPoints = (mu, count, source) => range(count).map(() => ({ y: source.normal(mu, 0.1) }));
  const problem = defineProblem({
    name: "points",
    parameters: { mu: normal(0, 1) },
    observation: { points: set({ y: scalar() }, { min: 5, max: 9 }) },
    simulate: ({ mu }, source, { sizes }) => ({ points: drawPoints(mu, sizes.points, source) }),
  });
  const { files, manifest } = await train(problem, OPTIONS);
  expect(manifest.emulator).toMatchObject({ serial: false, recorded: 0 });
  const cases = range(20).map((i) => {
    const points = drawPoints(random.normal(), 5 + (i % 5), random);
    return { observation: { points }, centre: mean(points.map(({ y }) => y)), spread: 0.1 / Math.sqrt(points.length) };
  });
  await expectClose(await loadModel(files), "mu", cases);
});

test("two sharp modes both keep their mass, though scoring finds only one", async () => {
  const problem = defineProblem({
    name: "square",
    parameters: { a: uniform(-2, 2) },
    observation: { y: vector(8) },
    simulate: ({ a }, source) => ({ y: range(8).map((i) => source.normal(a * a * (1 + i), 0.05)) }),
  });
  const model = await loadModel((await train(problem, OPTIONS)).files);
  const { a } = (await model.infer({ y: range(8).map((i) => 1.44 * (1 + i)) }, { draws: 4000, seed: 1 })).samples;
  for (const mode of [-1.2, 1.2]) expectNear(mean(a.map((draw) => Number(Math.abs(draw - mode) < 0.1))), 0.5, 0.12);
});
