import * as tf from "@tensorflow/tfjs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { createGenerator } from "../numerics/generator.ts";
import { createRows, range } from "../numerics/rows.ts";
import { fourier, spectrumFeatures } from "../training/fields/overview.ts";
import { fitAutoregression, fitValues } from "../training/fit/emulator/linear-stage.ts";
import { emulatorLoss } from "../training/fit/emulator/loss.ts";
import {
  chooseHarmonics,
  findDependence,
  looksNormal,
  matchDraws,
  matchedDraws,
} from "../training/fit/emulator/residuals.ts";
import { createRandom, defineProblem, normal, vector } from "../training/index.ts";
import { recording } from "../training/simulate/recording.ts";
import { simulate } from "../training/simulate/simulate.ts";
import { engine, normals } from "./support/graphs.ts";
import { expectAllNear, expectNear, mean, sd } from "./support/statistics.ts";

const rowsOf = (lists) => createRows(lists.length, lists[0].length, Float32Array.from(lists.flat()));

describe("recording", () => {
  test.each([
    ["normal", 3, 2],
    ["logNormal", 1, 0.5],
    ["uniform", -1, 4],
    ["exponential", 3],
    ["gamma", 4, 2],
    ["poisson", 7],
    ["binomial", 30, 0.2],
    ["bernoulli", 0.3],
    ["negativeBinomial", 20, 0.3],
  ])("leaves the stream of %s alone, and standardises its draws", (method, ...args) => {
    const noted = [];
    const [plain, recorded] = [createRandom(1), recording(createRandom(1), (z) => noted.push(z))];
    const count = 10_000;
    expect(range(count).map(() => recorded[method](...args))).toEqual(range(count).map(() => plain[method](...args)));
    expectNear(mean(noted), 0, 4 / Math.sqrt(count));
    // The exponential has the heaviest tail: its sd's standard error is √(2 / count).
    expectNear(sd(noted), 1, 4 * Math.sqrt(2 / count));
  });

  const runsOf = (length, simulator) =>
    simulate(
      defineProblem({
        name: "toy",
        parameters: { mu: normal(0, 1) },
        observation: { x: vector(length) },
        simulate: simulator,
      }),
      { purpose: "fit", count: 2000, seed: 1 },
    );

  test("matches each value with its own draw, in any order, scaled, shifted or negated", async () => {
    const { theta, x, noise } = await runsOf(5, ({ mu }, random) => {
      const [a, b, c, d] = [random.normal(mu, 1), random.normal(), random.normal(0, 3), random.normal()];
      return { x: [mu - b, a, mu + c / 3, mu + (b + d) / Math.SQRT2, mu + random.integer(-1, 1)] };
    });
    const residuals = { ...x, data: x.data.map((value, k) => value - theta.data[Math.floor(k / 5)]) };
    const matches = await matchDraws(engine, residuals, noise);
    expect(matches).toEqual([{ draw: 1, sign: -1 }, { draw: 0, sign: 1 }, { draw: 2, sign: 1 }, "several", "none"]);
    const draws = matchedDraws(noise, matches).data;
    expectAllNear(
      draws.filter((_, k) => k % 5 < 3),
      residuals.data.filter((_, k) => k % 5 < 3),
      1e-5,
    );
    expect(draws.filter((_, k) => k % 5 >= 3).every(Number.isNaN)).toBe(true);
  });

  test("keeps nothing of a simulator with far more draws than values", async () => {
    const { noise } = await runsOf(1, ({ mu }, random) => ({ x: [mean(range(50).map(() => random.normal(mu, 1)))] }));
    expect(noise).toBeUndefined();
  });
});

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

describe("a record's spectrum", () => {
  test("is its discrete Fourier transform, at any length", () => {
    const property = fc.property(fc.integer({ min: 2, max: 150 }), (length) => {
      const x = normals(createGenerator(length), [length, 1]);
      const { re, im } = fourier(x);
      const [bins, values] = [re.shape[0], x.dataSync()];
      expect(bins).toBeGreaterThanOrEqual(length);
      const direct = (wave) =>
        range(bins).map((k) => values.reduce((sum, value, t) => sum + value * wave((-Math.PI * k * t) / bins), 0));
      expectAllNear(re.dataSync(), direct(Math.cos), 1e-4);
      expectAllNear(im.dataSync(), direct(Math.sin), 1e-4);
    });
    fc.assert(property, { seed: 1, numRuns: 10 });
  });

  test("places a tone between its bins, and stays finite for a constant", () => {
    const tone = tf.tensor(range(200).map((t) => [3 + Math.sin(2 * Math.PI * 0.1234 * t), 3]));
    const features = spectrumFeatures(tone, tone.onesLike()).transpose().arraySync();
    // As a share of half the sampling rate. Neighbouring bins are 0.005 apart.
    expectNear(features[0].at(-4), 2 * 0.1234, 0.002);
    expect(features.flat().every(Number.isFinite)).toBe(true);
  });
});
