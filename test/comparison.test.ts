import fc from "fast-check";
import { expect, test } from "vitest";
import { exactFamilies, exactNull, threeFamilies } from "../bench/questions/problems.ts";
import { cramerVonMises, mmd, smooth, wasserstein } from "../refine/compare/distances.ts";
import { compareByRejection } from "../refine/compare/rejection.ts";
import { loadModel } from "../runtime/node.ts";
import { command, defineComparison, defineProblem, normal, scalar, train, vector } from "../training/index.ts";
import { simulate } from "../training/simulate/simulate.ts";
import { expectAllNear, expectNear, mean } from "./support/statistics.ts";

const shifted = (name, centre, more = {}) =>
  defineProblem({
    name,
    parameters: { theta: normal(centre, 0.6) },
    observation: { x: scalar() },
    simulate: ({ theta }, random) => ({ x: random.normal(theta, 0.8) }),
    ...more,
  });

test("the distances and the exact probabilities have their known values", () => {
  expect([wasserstein([1, 2, 3], [4, 5, 6]), cramerVonMises([1, 2, 3], [4, 5, 6])]).toEqual([3, 19 / 36]);
  expect(cramerVonMises([1, 1, 2], [1, 1, 2])).toBe(0);
  expectNear(mmd(smooth([0, 1], 1), smooth([2, 3], 1)), 0.76891, 1e-5);
  expectAllNear(
    [0, 0.2, 0.3, 0.4].map((each) => exactNull(each)),
    [0.9901, 0.9312, 0.5264, 0.0325],
    1e-4,
  );
  expectAllNear(exactFamilies([0.5, 1, 2, 4]), [0.2639, 0.3963, 0.3398], 1e-4);
});

test("the quick MMD equals the sum over all pairs", () => {
  const sample = fc.array(fc.double({ min: -30, max: 30, noNaN: true }), { minLength: 2, maxLength: 12 });
  const average = (a, b) =>
    mean(a.flatMap((y, i) => b.flatMap((z, j) => (a === b && i === j ? [] : Math.exp(-((y - z) ** 2) / 8)))));
  const property = fc.property(sample, sample, (a, b) => {
    const [first, second] = [a, b].map((each) =>
      smooth(
        each.toSorted((y, z) => y - z),
        2,
      ),
    );
    expectNear(mmd(first, second), average(a, a) + average(b, b) - 2 * average(a, b), 1e-5);
  });
  fc.assert(property, { seed: 1 });
});

test.each(["wasserstein", "cvm", "mmd"])(
  "rejection by %s finds the likeliest family, in any order of the data",
  async (distance) => {
    const values = [0.02, 0.09, 0.2, 0.3, 0.5, 0.7, 1, 1.3, 1.8, 2.6, 0.005, 0.05];
    const observations = [values, values.toReversed()].map((each) => ({ sample: each.map((y) => ({ y })) }));
    const [first, second] = await compareByRejection(threeFamilies(12), observations, {
      distance,
      log: true,
      simulations: 30_000,
    });
    expect(second).toEqual(first);
    expect(first.kept).toBe(100);
    expect(exactFamilies(values)[0]).toBeGreaterThan(0.9);
    expect(first.probabilities.exponential).toBeGreaterThan(0.55);
  },
);

test("a trained comparison gives the exact probabilities and Bayes factors, a set, and says when none fits", async () => {
  const problem = defineComparison({
    name: "sides",
    problems: [shifted("left", -1), shifted("right", 1)],
    weights: [3, 1],
  });
  const model = await loadModel(
    (await train(problem, { simulations: 8000, calibration: 1000, effort: "quick" })).files,
  );
  for (const x of [-0.5, 0.5, 1]) {
    const { comparison } = await model.infer({ x });
    // About four standard errors of a log odds that is learned from a thousand nearby simulations.
    expectNear(Math.log(comparison.bayesFactors.right.left), 2 * x, 0.3);
    expectNear(comparison.probabilities.right, 1 / (1 + 3 * Math.exp(-2 * x)), 0.06);
  }
  const setAt = async (x) => (await model.infer({ x }, { level: 0.95 })).categories.model.set;
  expect([await setAt(-2), await setAt(0.55)]).toEqual([["left"], ["left", "right"]]);
  expect((await model.infer({ x: 9 })).validity).toMatchObject({
    verdict: "fail",
    checks: { typicality: { fields: ["x"] } },
  });
});

test("a comparison's problems may be programs", async () => {
  const script = `require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
    for (const { parameters } of JSON.parse(line).runs) console.log(JSON.stringify({ observation: { x: parameters.theta } }));
  });`;
  const problems = [shifted("own", -50), shifted("program", 50, { simulate: command(process.execPath, "-e", script) })];
  const { theta, x } = await simulate(defineComparison({ name: "mixed", problems }), {
    count: 200,
    seed: 1,
    purpose: "fit",
  });
  expectAllNear(
    x.data.map((value) => value / 50),
    theta.data.map((index) => 2 * index - 1),
    0.1,
  );
  expectNear(mean(theta.data), 0.5, 0.15);
});

test("a comparison that makes no sense is refused, with its cause", async () => {
  const of = (...problems) => defineComparison({ name: "bad", problems });
  expect(() => of(shifted("a", 0))).toThrow(/two or more/);
  expect(() => of(shifted("a", 0), shifted("a", 1))).toThrow(/name of its own/);
  expect(() => of(shifted("a", 0), shifted("b", 1, { observation: { x: vector(2) } }))).toThrow(/same observation/);
  await expect(compareByRejection(shifted("a", 0), [{ x: 1 }])).rejects.toThrow(/defineComparison/);
  await expect(compareByRejection(of(shifted("a", 0), shifted("b", 1)), [{ x: 1 }])).rejects.toThrow(
    /two values or more/,
  );
});
