/** A new kind of field or of support must be one object and one line of a registry. Each test adds one, and trains with it. */
import * as tf from "@tensorflow/tfjs";
import { afterAll, expect, test } from "vitest";
import { range } from "../../numerics/rows.ts";
import { computeMean } from "../../numerics/statistics.ts";
import { real } from "../../runtime/answer/supports/real.ts";
import { SUPPORT_KINDS } from "../../runtime/answer/supports/registry.ts";
import { loadModel } from "../../runtime/node.ts";
import { FAULTS } from "../../training/fields/faults.ts";
import { pool, SUMMARY_WIDTH } from "../../training/fields/kind.ts";
import { FIELD_KINDS } from "../../training/fields/registry.ts";
import { check, createRandom, defineProblem, normal, scalar, train, uniform, vector } from "../../training/index.ts";
import { dense } from "../../training/tensors/layers.ts";
import { padTo, silu } from "../../training/tensors/ops.ts";
import { expectNear } from "../support/statistics.ts";

afterAll(() => {
  delete FIELD_KINDS.image;
  delete SUPPORT_KINDS.circle;
});

const SIDE = 6;
const PATCHES = (SIDE / 2) ** 2;
let mirrored = 0;

/** Rows of pixels on one scale, with their mean as a summary statistic and a strided 2 × 2 convolution. */
const image = {
  faults: {
    ...FAULTS,
    reordered({ values }) {
      mirrored++;
      return values.toReversed();
    },
  },
  draw: (plot, _, x) => ({
    x: { label: "Pixel column" },
    marks: [plot.dot(x.data.subarray(1, 1 + SIDE), { x: (value) => value, y: 0 })],
  }),
  records: {
    layOut: () => ({
      columns: [{ name: "pixels", field: "pixels" }],
      read(raw) {
        const values = padTo(raw, SIDE)
          .slice([1])
          .transpose([1, 0, 2])
          .reshape([1, SIDE * SIDE, -1]);
        return { values, isRecord: values.onesLike() };
      },
    }),
    summarise: ({ name }, _, scale) => ({
      shape: { kind: "image", max: PATCHES, features: 4 },
      sources: [{ name: `the brightness of ${name}`, field: `${name}.pixels` }],
      statistics: (raw) => scale(raw).scaled.mean(1),
      networkInput(raw) {
        const patches = scale(raw)
          .networkInput.reshape([SIDE / 2, 2, SIDE / 2, 2, -1])
          .transpose([1, 3, 0, 2, 4])
          .reshape([4, PATCHES, -1]);
        return tf.concat([patches.slice([0], [1]).onesLike(), patches]);
      },
    }),
    network(weights) {
      const convolve = dense(weights, 4, SUMMARY_WIDTH);
      return (input) => pool(silu(convolve(input.slice([1]))), input.slice([0], [1]));
    },
  },
};

test("an image field learns what only its own network can see, and spoils and draws itself", async () => {
  FIELD_KINDS.image = image;
  const photograph = (pixel) => ({
    photo: range(SIDE).map((i) => ({ pixels: range(SIDE).map((j) => pixel((i + j) % 2 ? 1 : -1)) })),
  });
  const problem = defineProblem({
    name: "chequers",
    parameters: { contrast: normal(0, 1) },
    observation: {
      photo: { kind: "image", fields: { pixels: vector(SIDE) }, min: SIDE, max: SIDE },
      others: vector(4),
    },
    simulate: ({ contrast }, random) => ({
      ...photograph((sign) => random.normal(sign * contrast, 1)),
      others: range(4).map(() => random.normal()),
    }),
  });
  const { files } = await train(problem, { simulations: 4000, calibration: 200, effort: "quick" });
  const noise = createRandom(1);
  const observation = { ...photograph((sign) => noise.normal(sign, 1)), others: [0.1, -0.4, 0.8, 0.3] };
  const { summary } = await (await loadModel(files)).infer(observation, { draws: 0 });
  // Conjugate: the signed mean of the 36 pixels is sufficient, and the brightness says nothing.
  const signed = observation.photo.flatMap(({ pixels }, i) => pixels.map((value, j) => ((i + j) % 2 ? value : -value)));
  const sd = 37 ** -0.5;
  expectNear(summary.contrast.mean, (36 / 37) * computeMean(signed), 0.5 * sd);
  expectNear(summary.contrast.sd / sd, 1, 0.25);
  expect(mirrored).toBeGreaterThan(50);
  expect(await (await check(files, { problem, simulations: 20 })).html()).toContain("Pixel column");
});

const TURN = 2 * Math.PI;

/** Unwraps the draws around their circular mean, and then treats them as real numbers with no bounds. */
function unwrap(draws) {
  const centre = Math.atan2(computeMean(draws.map(Math.sin)), computeMean(draws.map(Math.cos)));
  return (angle) => angle - TURN * Math.round((angle - centre) / TURN);
}
const circle = {
  ...real,
  score: (sorted, truth) => real.score(sorted.map(unwrap(sorted)).sort(), unwrap(sorted)(truth)),
  conformal: (_, sorted, threshold, level) => real.conformal({}, sorted.map(unwrap(sorted)).sort(), threshold, level),
};

test("a circular prior gets an interval that runs across its cut", async () => {
  SUPPORT_KINDS.circle = circle;
  const problem = defineProblem({
    name: "compass",
    parameters: { angle: { ...uniform(0, TURN), support: { low: 0, high: TURN, kind: "circle" } } },
    observation: { east: scalar(), north: scalar() },
    simulate: ({ angle }, random) => ({
      east: random.normal(Math.cos(angle), 0.1),
      north: random.normal(Math.sin(angle), 0.1),
    }),
  });
  const model = await loadModel((await train(problem, { simulations: 8000, calibration: 1000 })).files);
  // The exact posterior is von Mises with concentration 100, so its sd is 0.1.
  const { summary, intervals } = await model.infer({ east: 1, north: 0 }, { draws: 0 });
  expectNear(summary.angle.mean, 0, 0.05);
  expectNear(intervals.angle.lower, -0.165, 0.06);
  expectNear(intervals.angle.upper, 0.165, 0.06);
});
