import jStat from "jstat";
import { describe, expect, test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { expectNear, kolmogorov, mean } from "../support/statistics.ts";

const N = 20_000;
const phi = (z) => jStat.normal.cdf(z, 0, 1);

describe("random numbers", () => {
  test("normal noise has the right tail", () => {
    const values = createGenerator(3).normals(2_000_000);
    const expected = 2 * phi(-3.6) * values.length;
    expectNear(values.filter((value) => Math.abs(value) > 3.6).length, expected, 4 * Math.sqrt(expected));
  });

  test("neighbouring keys give independent streams", () => {
    const first = Array.from({ length: N + 1 }, (_, i) => createGenerator(1, 1, i).normal());
    expect(kolmogorov(first, phi)).toBeLessThan(2.2);
    expectNear(mean(first.slice(1).map((value, i) => value * first[i])), 0, 4 / Math.sqrt(N));
  });
});
