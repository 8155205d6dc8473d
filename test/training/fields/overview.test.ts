import * as tf from "@tensorflow/tfjs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { range } from "../../../numerics/rows.ts";
import { fourier, spectrumFeatures } from "../../../training/fields/overview.ts";
import { normals } from "../../support/graphs.ts";
import { expectAllNear, expectNear } from "../../support/statistics.ts";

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
