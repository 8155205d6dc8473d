import * as tf from "@tensorflow/tfjs";
import { expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { computeGuidanceCovariances } from "../../../runtime/queries/guidance.ts";
import { SAMPLER, sampleTokens } from "../../../training/fit/estimators/simformer/conditional.ts";
import { exact } from "../../support/denoiser.ts";
import { normals } from "../../support/graphs.ts";
import { expectAllNear, mean, sd } from "../../support/statistics.ts";

const DRAWS = 20_000;
const generator = createGenerator(1);

const free = () => ({
  values: tf.zeros([2, DRAWS]),
  known: tf.zeros([2, DRAWS]),
  noise: normals(generator, [2, DRAWS]),
});

test.each([
  [0, Infinity, 0.798, 0.603],
  [2, Infinity, 2.373, 0.338],
  [-1.1, -1, -1.049, 0.029],
])(
  "guidance into %d to %d gives the truncated normal, and moves a correlated token with it",
  (low, high, centre, spread) => {
    const denoise = exact(0, 1, 0.7);
    const pilot = sampleTokens(denoise, free()).arraySync();
    const covariances = tf.unstack(
      tf.tensor(computeGuidanceCovariances(pilot, SAMPLER.angles.slice(0, -1)), [SAMPLER.passes, 2, 2]),
    );
    const guide = { low: tf.tensor([[low], [-1e6]]), high: tf.tensor([[Math.min(high, 1e6)], [1e6]]), covariances };
    const [own, other] = sampleTokens(denoise, free(), guide).arraySync();
    expect(own.every((value) => value >= Math.fround(low) && value <= high)).toBe(true);
    expectAllNear([mean(own), sd(own)], [centre, spread], Math.min(0.03, 0.1 * spread));
    expectAllNear([mean(other), sd(other)], [0.7 * centre, Math.sqrt(0.51 + (0.7 * spread) ** 2)], 0.04);
  },
);
