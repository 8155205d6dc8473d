import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { getRow, range } from "../../numerics/rows.ts";
import { buildSchema } from "../../problem/define.ts";
import { defineComparison, defineProblem, normal, scalar, set, vector } from "../../problem/index.ts";
import { Layout } from "../../problem/layout.ts";
import { readConditions } from "../../training/simulate/conditions.ts";
import { findIdleParameters } from "../../training/simulate/probe/idle.ts";
import { findNoiseMistake } from "../../training/simulate/probe/noise.ts";
import { Prober } from "../../training/simulate/probe/prober.ts";
import { runFunction } from "../../training/simulate/run-function.ts";
import { ShardDraft } from "../../training/simulate/task.ts";

const line = {
  name: "line",
  parameters: { slope: normal(0, 1) },
  observation: {
    gain: scalar({ given: true }),
    points: set({ x: scalar({ given: true }), y: scalar() }, { min: 2, max: 9 }),
  },
  design: (random, { sizes }) => ({
    gain: random.integer(1, 3),
    points: range(sizes.points).map(() => ({ x: random.uniform(0, 5) })),
  }),
  simulate: ({ slope }, random, { given }) => ({
    points: given.points.map(({ x }) => ({ y: random.normal(given.gain * slope * x, 1e-3) })),
  }),
};

async function run(problem, task = {}) {
  const schema = buildSchema(problem);
  const whole = { purpose: "fit", seed: 1, start: 0, count: 5, timeout: 10, ...task };
  const shard = new ShardDraft(problem, schema, whole);
  await runFunction(problem.simulate, shard, whole);
  const layout = new Layout(schema.observation);
  return { shard, layout, observations: range(whole.count).map((i) => layout.read(getRow(shard.x, i))) };
}

test("each stored record holds its own given values beside what was simulated from them", async () => {
  const property = fc.asyncProperty(fc.nat(), async (seed) => {
    const { shard, observations } = await run(line, { seed });
    expect(shard.failures).toEqual([]);
    for (const [i, { gain, points }] of observations.entries())
      for (const { x, y } of points) expect(Math.abs(y - gain * shard.theta.data[i] * x)).toBeLessThan(6e-3);
  });
  await fc.assert(property, { seed: 1, numRuns: 10 });
});

test("new runs repeat a stored observation's design, to the decimal", async () => {
  const given = { gain: 2, points: [{ x: 0.1 }, { x: 4.7 }, { x: 0.1 }] };
  const { shard, layout } = await run(line, { given, sizes: { points: 3 } });
  expect(readConditions(layout, getRow(shard.x, 4))).toEqual({ given, sizes: { points: 3 } });
});

test("a comparison runs every problem on the first one's design", async () => {
  const { shard, observations } = await run(
    defineComparison({ name: "both", problems: [line, { ...line, name: "other" }] }),
  );
  expect(shard.failures).toEqual([]);
  expect(observations.every(({ gain, points }) => gain >= 1 && points.length >= 2)).toBe(true);
});

describe("mistakes are named", () => {
  test.each([
    [{ design: undefined }, /needs a "design" function, which draws its given values: gain, points.x/],
    [{ observation: { y: scalar() } }, /no field is declared with \{ given: true \}/],
    [{ observation: { x: vector(3, { given: true }) } }, /Every field is given/],
  ])("in the declaration %#", (change, message) => {
    expect(() => defineProblem({ ...line, ...change })).toThrow(message);
  });

  test("a given value that is optional", () => {
    expect(() => scalar({ given: true, optional: true })).toThrow(/cannot be optional/);
  });

  test.each([
    [() => ({ gain: 1 }), /"design" must return only gain, points.x. "points" is missing/],
    [() => ({ gain: 1, points: [{ x: 1, y: 2 }, { x: 1 }] }), /record 1 of "points": "y" is not part/],
    [() => ({ gain: Number.NaN, points: [{ x: 1 }, { x: 1 }] }), /"gain" must be a finite number/],
    [(random) => random.uniform(2, 1), /"design" failed: uniform: low must be below high/],
  ])("in the design %#, which ends the job", async (design, message) => {
    await expect(run({ ...line, design })).rejects.toThrow(message);
  });

  test.each([
    [
      (_, __, { given }) => ({ points: given.points.slice(1).map(() => ({ y: 0 })) }),
      /needs a record for each of the \d given/,
    ],
    [
      (_, __, { given }) => ({ points: given.points.map(({ x }) => ({ x: 2 * x, y: 0 })) }),
      /"points.x" is given, so "simulate" must not change it/,
    ],
    [(_, __, { given }) => ({ points: given.points.reverse().map(() => ({ y: 0 })) }), /read only/],
  ])("in the simulator %#, which would pair values with the wrong design", async (simulate, message) => {
    const { shard } = await run({ ...line, simulate });
    expect(shard.failures).toHaveLength(5);
    expect(shard.failures[0].message).toMatch(message);
  });

  test("but a simulator may hand its given values back", async () => {
    const simulate = (_, __, { given }) => ({ ...given, points: given.points.map((point) => ({ ...point, y: 0 })) });
    expect((await run({ ...line, simulate })).shard.failures).toEqual([]);
  });
});

test("a random design does not pass for noise, and given values are not asked to have any", async () => {
  const open = (problem) => new Prober({ problem }, { seed: 1, timeout: 10, runsPerWorker: 10_000 });
  const exact = ({ slope }, _, { given }) => ({ points: given.points.map(({ x }) => ({ x, y: slope * x })) });
  expect(await findNoiseMistake(open({ ...line, simulate: exact }))).toMatchObject({ isFatal: true });
  expect(await findNoiseMistake(open(line))).toBeUndefined();
  expect((await findIdleParameters(open(line))).names).toEqual([]);
});
