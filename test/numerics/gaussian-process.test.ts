import { expect, test } from "vitest";
import { GaussianProcess, initialKernel, regroup } from "../../numerics/gaussian-process.ts";
import { createGenerator } from "../../numerics/generator.ts";
import { range } from "../../numerics/rows.ts";
import { normaliseLogWeights } from "../../numerics/statistics.ts";

test("the partition sampler visits each of the 15 partitions as often as its evidence says", () => {
  const generator = createGenerator(3);
  const points = range(10).map(() => [...generator.normals(4)]);
  const data = { points, values: points.map(([a, b, c]) => a * b + c) };
  const [logs, visits] = [new Map(), new Map()];
  const keyOf = (groups) => groups.map(String).sort().join("|");
  const evidence = (groups) =>
    logs.get(keyOf(groups)) ??
    logs.set(keyOf(groups), new GaussianProcess(initialKernel(groups), data).logEvidence).get(keyOf(groups));
  for (let step = 0, groups = [[0, 1, 2, 3]]; step < 40_000; step++) {
    groups = regroup(groups, step % 4, evidence, () => generator.uniform());
    visits.set(keyOf(groups), (visits.get(keyOf(groups)) ?? 0) + 1 / 40_000);
  }
  const exact = normaliseLogWeights([...logs.values()]);
  expect(exact).toHaveLength(15);
  expect(Math.max(...exact)).toBeLessThan(0.7);
  expect(
    [...logs.keys()].reduce((sum, key, k) => sum + Math.abs((visits.get(key) ?? 0) - exact[k]) / 2, 0),
  ).toBeLessThan(0.03);
});
