import { expect, test } from "vitest";
import { categorical, defineProblem, integer, normal, scalar, uniform } from "../../../problem/index.ts";
import { refine } from "../../../refine/refine.ts";
import { expectNear, mean } from "../../support/statistics.ts";

const OPTIONS = { method: "abc", simulations: 30_000, seed: 1, draws: 4000 } as const;

test.each([
  ["category", categorical(["low", "remote", "high"]), ["low", "remote", "high"]],
  ["small integer", integer(0, 2), [0, 1, 2]],
] as const)("ABC gives no weight to a %s's value that merely lies between two likely ones", async (_, kind, values) => {
  const centres = [-1, 30, 1];
  const problem = defineProblem({
    name: "between",
    parameters: { kind, shift: normal(0, 1) },
    observation: { a: scalar(), b: scalar() },
    simulate: ({ kind, shift }, random) => ({
      a: random.normal(centres[values.indexOf(kind as never)], 1),
      b: random.normal(shift, 0.5),
    }),
  });
  const { samples = {}, summary, refinement } = await refine(problem, { a: 0, b: 0 }, OPTIONS);
  // Its exact probability is e⁻⁴⁵⁰.
  expect(samples.kind.filter((index) => index === 1)).toHaveLength(0);
  const error = 1 / Math.sqrt(refinement.distinctDraws / 2);
  expectNear(mean(samples.kind.map((index) => index / 2)), 0.5, 4 * 0.5 * error);
  expectNear(summary.shift.sd / Math.sqrt(0.2), 1, 4 * Math.SQRT1_2 * error);
});

test("ABC adjusts the other parameters within each category, where their slopes differ", async () => {
  const problem = defineProblem({
    name: "mirrored",
    parameters: { sign: categorical(["plus", "minus"]), size: uniform(-2, 2) },
    observation: { y: scalar() },
    simulate: ({ sign, size }, random) => ({ y: random.normal(sign === "plus" ? size : -size, 0.05) }),
  });
  const { samples = {}, refinement } = await refine(problem, { y: 1 }, { ...OPTIONS, threshold: 0.3 });
  // The threshold alone would leave an sd of 0.2. The summary's own transform is linear, so the adjustment is exact.
  const errors = samples.size.map((size, i) => (samples.sign[i] === 0 ? size : -size) - 1);
  const error = 1 / Math.sqrt(Math.min(OPTIONS.draws, refinement.distinctDraws) / 2);
  expectNear(Math.sqrt(mean(errors.map((each) => each * each))) / 0.05, 1, 4 * Math.SQRT1_2 * error);
});
