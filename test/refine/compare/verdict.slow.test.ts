import { expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { range } from "../../../numerics/rows.ts";
import { defineComparison, defineProblem, normal, uniform, vector } from "../../../problem/index.ts";
import { type Random, wrapGenerator } from "../../../problem/random.ts";
import { compareByRejection } from "../../../refine/compare/rejection.ts";

const SIZE = 40;
const SHAPES = {
  bell: (random: Random): number => random.normal(),
  flat: (random: Random): number => random.uniform(-1.7, 1.7),
};
const problems = Object.entries(SHAPES).map(([name, draw]) =>
  defineProblem({
    name,
    parameters: { centre: normal(0, 1), scale: uniform(0.5, 2) },
    observation: { y: vector(SIZE) },
    simulate: ({ centre, scale }, random) => ({ y: range(SIZE).map(() => centre + scale * draw(random)) }),
  }),
);
const comparison = defineComparison({ name: "shapes", problems });

test.each(["wasserstein", "cvm", "mmd"] as const)(
  "%s fails data that no problem makes, and no others",
  async (distance) => {
    const random = wrapGenerator(createGenerator(1));
    const sound = range(60).map((i) => {
      const [centre, scale] = [random.normal(), random.uniform(0.5, 2)];
      return { y: range(SIZE).map(() => centre + scale * Object.values(SHAPES)[i % 2](random)) };
    });
    const foreign = [
      range(SIZE).map(() => random.normal(50, 1)),
      range(SIZE).map(() => random.normal(0, 1000)),
      // The kernel of MMD is as wide as the sample, so it cannot see two narrow modes.
      ...(distance === "mmd" ? [] : [range(SIZE).map((i) => random.normal(i % 2 ? 2 : -2, 0.05))]),
    ].map((y) => ({ y }));
    const results = await compareByRejection(comparison, [...foreign, ...sound], { distance, simulations: 5000 });
    for (const { validity } of results.slice(0, foreign.length)) {
      expect(validity.verdict).toBe("fail");
      expect(validity.reasons.join()).toMatch(/None of the problems/);
    }
    // At a rate of 3%, more than 7 of 60 has a chance under 1 in 2,000.
    expect(results.slice(foreign.length).filter(({ validity }) => validity.verdict !== "pass").length).toBeLessThan(8);
  },
);
