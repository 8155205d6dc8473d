import * as tf from "@tensorflow/tfjs";
import { beforeAll, describe, expect, test } from "vitest";
import { range } from "../../../numerics/rows.ts";
import { buildSchema } from "../../../problem/define.ts";
import { lightEngine, loadModel } from "../../../runtime/index-node.ts";
import { webEngine } from "../../../runtime/onnxruntime.ts";
import { listCandidates } from "../../../training/fit/candidates.ts";
import { fitPreprocessing } from "../../../training/fit/preprocess/preprocess.ts";
import { openSelection } from "../../../training/fit/select.ts";
import { check, createRandom, defineProblem, image, normal, scalar, train, uniform } from "../../../training/index.ts";
import { gather } from "../../support/gather.ts";
import { engine } from "../../support/graphs.ts";
import { expectNear, expectSameAfterScoring, mean } from "../../support/statistics.ts";

describe("a spot of photons, beside another field", () => {
  const [height, width] = [9, 14];
  const computeMeans = (x, y = 4) =>
    range(height * width).map(
      (k) => 3 + 40 * Math.exp(-((Math.floor(k / width) - y) ** 2 + ((k % width) - x) ** 2) / 3),
    );
  const problem = defineProblem({
    name: "spot",
    parameters: { x: uniform(2, 11) },
    observation: { photo: image(height, width), stage: scalar() },
    simulate: ({ x }, source) => ({
      photo: computeMeans(x).map((each) => source.poisson(each)),
      stage: source.normal(x, 1),
    }),
    logLikelihood({ x }, { photo, stage }) {
      const [rows, columns] = [height, width].map((side) => tf.tensor(range(side)));
      const squares = columns.sub(x).square().expandDims(1).add(rows.sub(4).square().expandDims(1));
      const means = squares.div(-3).exp().mul(40).add(3);
      return { photo: photo.mul(means.log()).sub(means), stage: stage.sub(x).square().mul(-0.5) };
    },
  });
  const random = createRandom(3);
  const cases = range(40).map(() => problem.simulate({ x: random.uniform(3, 10) }, random));
  let files;
  let model;
  beforeAll(async () => {
    ({ files } = await train(problem, { simulations: 3000, calibration: 300, effort: "quick" }));
    model = await loadModel(files);
  });

  test("is located as sharply as the exact posterior locates it", async () => {
    const grid = range(901).map((k) => 2 + k / 100);
    const means = grid.map((x) => computeMeans(x));
    const [shifts, ratios] = [[], []];
    for (const { photo, stage } of cases) {
      const logs = grid.map((x, k) =>
        means[k].reduce((sum, each, j) => sum + photo[j] * Math.log(each) - each, -0.5 * (stage - x) ** 2),
      );
      const top = Math.max(...logs);
      const weights = logs.map((log) => Math.exp(log - top));
      const average = (f) => mean(grid.map((x, k) => weights[k] * f(x))) / mean(weights);
      const centre = average((x) => x);
      const sd = Math.sqrt(average((x) => (x - centre) ** 2));
      const { x } = (await model.infer({ photo, stage }, { draws: 0 })).summary;
      const corrected = await model.infer({ photo, stage }, { draws: 1000, seed: 1, correct: "importance" });
      expectNear(corrected.summary.x.mean, centre, 0.15 * sd);
      shifts.push(((x.median - centre) / sd) ** 2);
      ratios.push(x.sd / sd);
    }
    expect(model.manifest.emulator.recorded).toBeGreaterThan(0.9 * height * width);
    expect(Math.sqrt(mean(shifts))).toBeLessThan(0.25);
    expectNear(mean(ratios), 1, 0.15);
  });

  test("has a predictive band of whole counts at each pixel", async () => {
    const source = createRandom(4);
    const run = () => problem.simulate({ x: 4 }, source);
    const { photo } = (await model.infer(run(), { predictive: true, draws: 0, seed: 1 })).predictive;
    expect([photo.lower.length, photo.lower[0].length]).toEqual([height, width]);
    const [lower, upper] = [photo.lower.flat(), photo.upper.flat()];
    expect(lower.every((end) => Number.isInteger(end) && end >= 0)).toBe(true);
    expectNear(photo.median[4][4], 43, Math.sqrt(43));
    const held = range(20).flatMap(() => run().photo.map((count, k) => Number(lower[k] <= count && count <= upper[k])));
    // Between its own 5% and 95% quantiles, a Poisson count of mean 3 lies 92% to 97% of the time.
    expectNear(mean(held), 0.94, 0.04);
  });

  test("is answered alike on every engine", async () => {
    const answerOn = async (own) => (await loadModel(files, { engine: own })).infer(cases[0], { seed: 1, draws: 50 });
    const native = await answerOn(engine);
    for (const other of [await lightEngine(), await webEngine()]) expectSameAfterScoring(await answerOn(other), native);
  });

  async function countBlamed(spoil) {
    let count = 0;
    for (const { photo, stage } of cases) {
      const { validity } = await model.infer({ photo: spoil(photo), stage }, { draws: 0 });
      count += Number(validity.checks.typicality.fields.includes("photo"));
    }
    return count;
  }

  test("is seldom blamed where it is sound", async () => {
    // At a rate of 2%, five or more of 40 come once in 800 times.
    expect(await countBlamed((photo) => photo)).toBeLessThan(5);
  });

  test.each([
    ["a hot pixel", (photo) => photo.with(17, 80)],
    ["a dead pixel", (photo) => photo.with(photo.indexOf(Math.max(...photo)), 0)],
    ["a hot row", (photo) => photo.map((count, k) => (k < width ? 15 : count))],
    ["a dead row", (photo) => photo.map((count, k) => (Math.floor(k / width) === 7 ? 0 : count))],
    ["a wrong gain", (photo) => photo.map((count) => 2 * count)],
    ["a second spot", (photo) => computeMeans(1, 7).map((each, k) => photo[k] + random.poisson((each - 3) / 2))],
    ["fractions", (photo) => photo.map((count) => count + 0.01)],
  ])("is blamed by name for %s", async (_, spoil) => {
    expect(await countBlamed(spoil)).toBeGreaterThanOrEqual(36);
  });

  test("is drawn in the report, beside the user's own", async () => {
    const html = await (await check(files, { problem, simulations: 20, observation: cases[0] })).html();
    for (const text of ["Yours", "Run 3", "Column"]) expect(html).toContain(text);
    expect(html).not.toContain("photo.pixels");
  });
});

test("the summary network tells a chequered pattern on the left from one on the right, as no statistic does", async () => {
  const [height, width, noise] = [9, 16, 2];
  const problem = defineProblem({
    name: "chequers",
    parameters: { left: normal(0, 1), right: normal(0, 1) },
    observation: { photo: image(height, width) },
    simulate: ({ left, right }, source) => ({
      photo: range(height).map((i) =>
        range(width).map((j) => source.normal((-1) ** (i + j) * (j < width / 2 ? left : right), noise)),
      ),
    }),
  });
  const fit = await gather(problem, 4000);
  const preprocessing = await fitPreprocessing(engine, buildSchema(problem), fit);
  const selection = await openSelection({ engine, preprocessing, simulations: { fit }, seed: 1, reporter: {} });
  const { collections } = preprocessing.observation;
  const [candidate] = listCandidates({ estimator: "auto", effort: "quick", rows: 4000, collections });
  const { validationLoss } = await selection.fit(candidate);
  // The sides are conjugate. Blind to place, a network could learn only their sum, and so gain half as much.
  const precision = (height * width) / noise ** 2;
  const [blind, exact] = [Math.log(1 + precision / 2) / 2, Math.log(1 + precision / 2)];
  const gain = Math.log(2 * Math.PI * Math.E) - validationLoss;
  // The 400 held-out runs leave an error of 0.05.
  expect(gain).toBeGreaterThan(blind + 0.5);
  expect(gain).toBeLessThan(exact + 0.2);
});
