/** Given values in plain fields and in a series. Every posterior here is conjugate. */
import { expect, test } from "vitest";
import { range } from "../../../numerics/rows.ts";
import { loadModel } from "../../../runtime/node.ts";
import {
  categorical,
  check,
  createRandom,
  defineProblem,
  normal,
  refine,
  scalar,
  series,
  train,
  vector,
} from "../../../training/index.ts";
import { expectNear } from "../../support/statistics.ts";

const QUICK = { simulations: 3000, calibration: 500, effort: "quick" };

/** For values y = slope · x + noise of sd `dy`, with a standard normal prior. */
function exactSlope(points) {
  const precision = points.reduce((sum, { x, dy }) => sum + (x / dy) ** 2, 1);
  return { mean: points.reduce((sum, { x, y, dy }) => sum + (x * y) / dy ** 2, 0) / precision, sd: precision ** -0.5 };
}

function expectClose({ mean, sd }, points) {
  const exact = exactSlope(points);
  expectNear(mean, exact.mean, 0.3 * exact.sd);
  expectNear(sd / exact.sd, 1, 0.2);
}

test("vectors of x values and error bars, beside a plain gain, are answered and refined on an unseen design", async () => {
  const problem = defineProblem({
    name: "line",
    parameters: { slope: normal(0, 1) },
    observation: {
      x: vector(8, { given: true }),
      y: vector(8),
      dy: vector(8, { given: true }),
      gain: scalar({ given: true }),
      control: scalar(),
    },
    design: (random) => ({
      x: range(8)
        .map(() => random.uniform(0, 2))
        .sort(),
      dy: range(8).map(() => random.logUniform(0.3, 3)),
      gain: random.uniform(0.5, 2),
    }),
    simulate: ({ slope }, random, { given: { x, dy, gain } }) => ({
      y: x.map((at, i) => random.normal(gain * slope * at, dy[i])),
      control: random.normal(gain * slope, 1),
    }),
  });
  const { files } = await train(problem, QUICK);
  const model = await loadModel(files);
  const given = { x: [0, 0, 0, 0, 1.9, 1.9, 1.9, 1.9], dy: Array(8).fill(1), gain: 0.8 };
  const observation = { ...given, ...problem.simulate({ slope: 0.7 }, createRandom(2), { given }) };
  const points = [
    ...given.x.map((x, i) => ({ x: 0.8 * x, y: observation.y[i], dy: 1 })),
    { x: 0.8, y: observation.control, dy: 1 },
  ];
  const { summary, validity } = await model.infer(observation);
  expect(validity.reasons).toEqual([]);
  expectClose(summary.slope, points);
  expect((await model.infer({ ...observation, control: 9 })).validity.checks.typicality.fields).toEqual(["control"]);
  // ABC is approximate. Runs at other given values would put its sd far from the exact one.
  const { slope } = (await refine(problem, observation, { method: "abc", simulations: 20_000, seed: 1 })).summary;
  const exact = exactSlope(points);
  expectNear(slope.mean, exact.mean, 0.5 * exact.sd);
  expectNear(slope.sd / exact.sd, 1, 0.25);
  expect(await (await check(files, { problem, simulations: 50 })).html()).toContain("gain");
});

test("a series with a given input is emulated from its own past", async () => {
  const problem = defineProblem({
    name: "driven",
    parameters: { slope: normal(0, 1) },
    observation: { steps: series({ input: scalar({ given: true }), y: scalar() }, { min: 20, max: 30 }) },
    design: (random, { sizes }) => ({ steps: range(sizes.steps).map(() => ({ input: random.uniform(-1, 1) })) }),
    simulate({ slope }, random, { given }) {
      let y = 0;
      return {
        steps: given.steps.map(({ input }) => {
          y = random.normal(0.8 * y + slope * input, 0.5);
          return { y };
        }),
      };
    },
  });
  const model = await loadModel((await train(problem, QUICK)).files);
  const given = { steps: range(25).map((t) => ({ input: t < 10 ? 0 : 0.9 })) };
  const steps = problem
    .simulate({ slope: 0.7 }, createRandom(2), { given })
    .steps.map(({ y }, t) => ({ ...given.steps[t], y }));
  expect(model.manifest.emulator.serial).toBe(true);
  const points = steps.map(({ input, y }, t) => ({ x: input, y: y - 0.8 * (steps[t - 1]?.y ?? 0), dy: 0.5 }));
  expectClose((await model.infer({ steps })).summary.slope, points);
});

test("a category, which scoring cannot take, still gets checks that are conditional on the design", async () => {
  const problem = defineProblem({
    name: "sign",
    parameters: { sign: categorical(["up", "down"]) },
    observation: { dose: scalar({ given: true }), y: scalar() },
    design: (random) => ({ dose: random.exponential(1) }),
    simulate: ({ sign }, random, { given }) => ({ y: random.normal(sign === "up" ? given.dose : -given.dose, 0.5) }),
  });
  const model = await loadModel((await train(problem, QUICK)).files);
  // One dose in 150 is this large.
  expect((await model.infer({ dose: 5, y: 5.1 })).validity.verdict).toBe("pass");
  expect((await model.infer({ dose: 0.1, y: 3 })).validity.verdict).toBe("fail");
  expectNear(
    (await model.infer({ dose: 0.5, y: 0.25 })).categories.sign.probabilities.up,
    1 / (1 + Math.exp(-1)),
    0.07,
  );
});
