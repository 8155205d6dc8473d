import * as tf from "@tensorflow/tfjs";
import { expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { buildSchema } from "../../../problem/define.ts";
import { ANYWHERE } from "../../../problem/priors/prior.ts";
import { sampleTokens } from "../../../training/fit/estimators/simformer/conditional.ts";
import { buildAttentionMask, drawConditionMask } from "../../../training/fit/estimators/simformer/masks.ts";
import { createDenoisingObjective } from "../../../training/fit/estimators/simformer/simformer.ts";
import { transformer } from "../../../training/fit/estimators/simformer/transformer.ts";
import { defineProblem, normal, vector } from "../../../training/index.ts";
import { Weights } from "../../../training/tensors/weights.ts";
import { exact } from "../../support/denoiser.ts";
import { normals } from "../../support/graphs.ts";
import { expectNear, mean, sd } from "../../support/statistics.ts";

const DRAWS = 20_000;
const generator = createGenerator(1);

const free = () => ({
  values: tf.zeros([2, DRAWS]),
  known: tf.zeros([2, DRAWS]),
  noise: normals(generator, [2, DRAWS]),
});

test("the sampler recovers a narrow Gaussian from its exact denoiser", () => {
  const [draws] = sampleTokens(exact(0.5, 0.05, 0), free()).arraySync();
  expectNear(mean(draws), 0.5, 0.01);
  expectNear(sd(draws) ** 2 / 0.05, 1, 0.05);
});

test("a known token comes back unchanged, and adds nothing to the loss", () => {
  const values = normals(generator, [2, 50]);
  const known = tf.concat([tf.ones([1, 50]), tf.zeros([1, 50])]);
  const drawn = sampleTokens(exact(0, 1, 0.5), { values, known, noise: normals(generator, [2, 50]) });
  expect(drawn.arraySync()[0]).toEqual(values.arraySync()[0]);

  const noise = normals(generator, [8, 50]);
  const lossWith = (wrong) =>
    createDenoisingObjective(
      undefined,
      (x, flags) => x.add(wrong(flags).mul(100)),
      { forward: (x) => x },
      [ANYWHERE, ANYWHERE],
      1,
    )
      .loss(values, noise)
      .dataSync();
  expect(lossWith((flags) => flags)).toEqual(lossWith(tf.zerosLike));
  expect(lossWith((flags) => tf.sub(1, flags))).not.toEqual(lossWith(tf.zerosLike));
});

test("training asks for the posterior most, and for every other pattern too", () => {
  const counts = {};
  for (const flags of drawConditionMask(normals(generator, [4, 4000]), 1)
    .transpose()
    .arraySync())
    counts[flags.join("")] = (counts[flags.join("")] ?? 0) + 1;
  expect(Object.keys(counts)).toHaveLength(8);
  expect(counts["011"]).toBeGreaterThan(1600);
});

test("under declared dependencies, one block of tokens cannot see another", () => {
  const declare = (dependencies) =>
    defineProblem({
      name: "blocks",
      parameters: { theta: vector(2, normal(0, 1)) },
      observation: { x: vector(2) },
      simulate: () => ({}),
      dependencies,
    });
  const outputsUnder = (dependencies) => {
    const weights = new Weights(createGenerator(2));
    const denoise = transformer(weights, 4, buildAttentionMask(buildSchema(declare(dependencies))));
    const values = weights.declarations.map(({ initial }) => initial.map((w, i) => w + 0.1 * Math.sin(i)));
    return [0, 3].map((second) =>
      weights.frozen(values, () =>
        denoise(tf.tensor([[1], [second], [-1], [second]]), tf.zeros([4, 1]), tf.tensor([[0.5]])).dataSync(),
      ),
    );
  };
  const [before, after] = outputsUnder({ x_1: ["theta_1"], x_2: ["theta_2"] });
  expect([after[0], after[2]]).toEqual([before[0], before[2]]);
  const dense = outputsUnder({ x: ["theta"] });
  expect(dense[1][0]).not.toBe(dense[0][0]);
  expect(() => declare({ x_3: ["theta"] })).toThrow(/"x_3", which is no parameter or field/);
});
