import { describe, expect, test } from "vitest";
import { buildSchema } from "../../problem/define.ts";
import { sampleParameters } from "../../problem/priors/joint.ts";
import { createRandom, dependent, fromDraws, normal, scalar, uniform } from "../../training/index.ts";

describe("joint priors", () => {
  const supportOf = (prior) =>
    buildSchema({
      name: "a",
      parameters: { a: uniform(1, 2), b: prior },
      observation: { y: scalar() },
      simulate: () => ({ y: 0 }),
    }).parameters[1].support;

  test("a linear bound is found exactly, and any other is left open", () => {
    expect(supportOf(dependent(({ a }) => uniform(3 - 2 * a, 5)))).toMatchObject({
      low: -1,
      high: 5,
      moving: { from: { intercept: 3, slopes: [-2] } },
    });
    expect(supportOf(dependent(({ a }) => uniform(0, a * a)))).toEqual({ low: 0, high: Infinity });
    expect(supportOf(dependent(({ a }) => normal(a, 1)))).toEqual({ low: -Infinity, high: Infinity });
    expect(() => supportOf(dependent(({ later }) => normal(later, 1)))).toThrow(/sees only earlier parameters/);
  });

  test("a table of draws is sampled a whole row at a time", () => {
    const k = Array.from({ length: 100 }, (_, i) => i);
    const priors = fromDraws({ k, half: k.map((value) => value / 2) }, { half: { low: 0 } });
    const random = createRandom(1);
    const draws = Array.from({ length: 3000 }, () => sampleParameters(priors, random));
    expect(draws.every((draw) => draw.half === draw.k / 2)).toBe(true);
    expect(new Set(draws.map((draw) => draw.k)).size).toBe(100);
    expect([priors.k.support.integer, priors.half.support]).toEqual([true, { low: 0, high: Infinity }]);
    expect(() => fromDraws({ k }, { k: { high: 5 } })).toThrow(/outside its bounds/);
  });
});
