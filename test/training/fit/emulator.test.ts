import * as tf from "@tensorflow/tfjs";
import { describe, expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { createRows, range } from "../../../numerics/rows.ts";
import { fitAutoregression, fitValues } from "../../../training/fit/emulator/linear-stage.ts";
import { emulatorLoss } from "../../../training/fit/emulator/loss.ts";
import { chooseHarmonics, findDependence, looksNormal } from "../../../training/fit/emulator/residuals.ts";
import { createRandom } from "../../../training/index.ts";
import { engine, normals } from "../../support/graphs.ts";
import { expectAllNear, expectNear, mean, sd } from "../../support/statistics.ts";

const rowsOf = (lists) => createRows(lists.length, lists[0].length, Float32Array.from(lists.flat()));

describe("the emulator's loss", () => {
  const count = 20_000;
  const z = normals(createGenerator(1), [1, count]);
  const gradientsAt = (centre, spread, draws) =>
    tf
      .grads((m, logSpread) =>
        emulatorLoss({ value: z.mul(2).add(5).expandDims(1), centre: m, logSpread }, draws).sum(),
      )([tf.fill([1, 1, count], centre), tf.fill([1, 1, count], Math.log(spread))])
      .map((gradient) => gradient.dataSync());

  test("has no noise in its gradient at the true centre and spread, where the draws are known", () => {
    for (const gradient of gradientsAt(5, 2, z)) expectAllNear(gradient, Array(count).fill(0), 1e-5);
  });

  test.each([
    ["known", z],
    ["unknown", z.mul(Number.NaN)],
    ["not recorded", undefined],
  ])("leads to the true centre and spread, where the draws are %s", (_, draws) => {
    const error = (values) => (4 * sd(values)) / Math.sqrt(count) + 1e-5;
    for (const gradient of gradientsAt(5, 2, draws)) expectNear(mean(gradient), 0, error(gradient));
    for (const gradient of [gradientsAt(5.2, 2, draws)[0], gradientsAt(5, 2.2, draws)[1]])
      expect(mean(gradient)).toBeGreaterThan(error(gradient));
  });
});

describe("the least-squares stage", () => {
  test("fits each value to the precision of the quiet runs, across gaps", () => {
    const random = createRandom(1);
    const terms = range(4000).map(() => [1, random.normal()]);
    const values = terms.map(([, a]) => {
      const noise = random.logUniform(1e-3, 1);
      return range(20).map((j) => (random.uniform() < 0.02 ? Number.NaN : random.normal(j + a * (j - 5), noise)));
    });
    const { coefficients } = fitValues(rowsOf(terms), rowsOf(values));
    // Unweighted, the standard error would be 0.27 / √4000 = 0.004.
    expectAllNear(coefficients, [...range(20), ...range(20).map((j) => j - 5)], 1e-3);
  });

  test("finds an autoregression whose coefficient is a parameter", () => {
    const random = createRandom(2);
    const terms = range(1000).map(() => [1, random.uniform(-0.9, 0.9)]);
    const values = terms.map(([, memory]) => {
      const path = [0];
      while (path.length < 100) path.push(random.normal(0.5 + memory * path.at(-1), 1));
      return path;
    });
    const { coefficients, scales } = fitAutoregression(rowsOf(terms), rowsOf(values), { columns: 1, length: 100 }, 1);
    // For each term: the intercept, the value itself, and the one before. Standard errors are about 0.006.
    expectAllNear(coefficients, [0.5, 0, 0, 0, 0, 1], 0.03);
    expectNear(scales[0], Math.sqrt(2 / Math.PI), 0.01);
  });
});

describe("residuals", () => {
  const random = createRandom(3);
  const pathsOf = (next) =>
    rowsOf(
      range(500).map(() => {
        const [path, sign] = [[random.normal()], random.bernoulli(0.5) ? 1 : -1];
        while (path.length < 100) path.push(next(path.at(-1), sign));
        return path;
      }),
    );
  test.each([
    ["independent", () => random.normal(), "none"],
    ["correlated", (last) => random.normal(0.4 * last, 1), "possible"],
    ["correlated with either sign", (last, sign) => random.normal(0.4 * sign * last, 1), "possible"],
    ["of changing variance", (last) => random.normal(0, Math.sqrt(0.5 + 0.5 * last ** 2)), "certain"],
  ])("that are %s are told from the others", (_, next, expected) =>
    expect(findDependence(pathsOf(next), { columns: 1, length: 100 }, [])).toBe(expected),
  );

  test.each([
    ["independent and normal", () => random.normal(), true],
    ["10% too wide", () => random.normal(0, 1.1), false],
    ["heavy-tailed", () => random.normal(0, random.bernoulli(0.1) ? 3 : 1 / 3), false],
    ["light-tailed", () => random.uniform(-Math.sqrt(3), Math.sqrt(3)), false],
    ["correlated with either sign", (last, sign) => random.normal(0.8 * sign * last, 0.6), false],
  ])("that are %s pass for normal only if they are", (_, next, expected) =>
    expect(looksNormal(pathsOf(next))).toBe(expected),
  );

  test("give harmonics to a frequency, up to its highest, and to no other parameter", async () => {
    const own = range(1500).map(() => [random.uniform(), random.uniform()]);
    const waves = own.map(([a]) => {
      const phase = random.uniform(0, 2 * Math.PI);
      return range(128).map((i) => random.normal(Math.sin((2 * Math.PI * (5 + 20 * a) * i) / 128 + phase), 0.5));
    });
    const [{ parameter, count, step }, ...others] = await chooseHarmonics(engine, rowsOf(waves), rowsOf(own), 10_000);
    expect([parameter, others]).toEqual([0, []]);
    // The last value turns 20 times as the parameter crosses its range.
    expectNear((count * step) / (2 * Math.PI), 22, 3);
    expect(
      await chooseHarmonics(
        engine,
        pathsOf(() => random.normal()),
        rowsOf(own),
        10_000,
      ),
    ).toEqual([]);
  });
});
