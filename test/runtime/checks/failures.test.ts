import { expect, test } from "vitest";
import { createRows, range } from "../../../numerics/rows.ts";
import { createRandom } from "../../../problem/random.ts";
import { summariseReferenceDraws, takeProbes } from "../../../runtime/answer/reference-draws.ts";
import { judgeFailures } from "../../../runtime/checks/failures.ts";
import { findFailedRegions } from "../../../training/simulate/failed-regions.ts";

const REAL = [
  { name: "a", low: 0, high: 10 },
  { name: "b", low: 0, high: 10 },
];
const drawUniform = (random) => [random.uniform(0, 10), random.uniform(0, 10)];

/** `chance` is that of a failure at a point. */
function findRegions(chance, draw = drawUniform, seed = 1) {
  const random = createRandom(seed);
  const points = range(4000).map(() => draw(random));
  const hasFailed = Float32Array.from(points, (point) => random.bernoulli(Number(chance(...point))));
  return findFailedRegions(createRows(4000, 2, Float32Array.from(points.flat())), hasFailed);
}

/** The verdicts on 20 exact posteriors: `draw`, thinned by the failures. */
function judge(chance, regions, draw, parameters: object[] = REAL) {
  const random = createRandom(2);
  const opinions = range(20).map(() => {
    const points: number[][] = [];
    while (points.length < 509) {
      const point = draw(random);
      if (point.every((value) => value >= 0 && value <= 10) && !random.bernoulli(Number(chance(...point))))
        points.push(point);
    }
    const draws = Float32Array.from([0, 1].flatMap((j) => points.map((point) => point[j])));
    const probes = takeProbes(draws, 2, 509);
    const manifest = { parameters, provenance: { failures: { regions } } };
    return judgeFailures(manifest as never, {
      probes,
      ...summariseReferenceDraws(draws, 509, [], undefined, manifest.parameters),
    });
  });
  const reasons = opinions.flatMap(({ reason }) => reason ?? []);
  return { warned: reasons.length, reason: reasons[0] };
}
const around = (centre) => (random) => [random.normal(centre, 1), random.uniform(0, 10)];

test.each([0.002, 0.05, 0.45])("failures at an even rate of %f are no region", (rate) => {
  for (const seed of range(4)) expect(findRegions(() => rate, drawUniform, seed)).toEqual([]);
});

test("an edge is found at any scale, and among failures that are even", () => {
  for (const scale of [1, 1e-20]) {
    const draw = (random) => drawUniform(random).map((value) => scale * value);
    const regions = findRegions((a) => (a > 6 * scale ? 1 : 0.1), draw);
    expect(regions).toMatchObject([{ share: 1, low: [expect.any(Number), null], high: [null, null] }]);
    // Runs lie 0.0025 apart on average.
    expect(Math.abs((regions[0].low[0] as number) / scale - 6)).toBeLessThan(0.02);
  }
});

test("a posterior that is cut warns and names the region, and one that is clear of it does not", () => {
  const chance = (a) => a > 6;
  const regions = findRegions(chance);
  expect(judge(chance, regions, around(7))).toEqual({ warned: 20, reason: expect.stringMatching(/a is above 6\./) });
  expect(judge(chance, regions, around(5.5)).warned).toBeGreaterThanOrEqual(19);
  expect(judge(chance, regions, around(3)).warned).toBe(0);
  const twoModes = (random) => [random.normal(random.bernoulli(0.5) ? 1 : 5, 0.05), 5];
  expect(judge(chance, regions, twoModes).warned).toBe(0);
});

test("a slanting edge is followed, and a ridge that runs beside it is left alone", () => {
  const chance = (a, b) => a + b > 13;
  const regions = findRegions(chance);
  const ridge = (sum) => (random) => {
    const a = random.uniform(0, 10);
    return [a, random.normal(sum, 0.3) - a];
  };
  expect(judge(chance, regions, ridge(13.2)).warned).toBeGreaterThanOrEqual(19);
  expect(judge(chance, regions, ridge(10)).warned).toBe(0);
});

test("integers and categories are named by their values", () => {
  const parameters = [
    { name: "n", low: 0, high: 10, integer: true },
    { name: "solver", low: 0, high: 1, integer: true, labels: ["mild", "stiff"] },
  ];
  const draw = (random) => [random.integer(0, 10), random.integer(0, 1)];
  const chance = (n, solver) => n >= 7 && solver === 1;
  const regions = findRegions(chance, draw);
  expect(judge(chance, regions, () => [6, 1], parameters).reason).toMatch(/n is at least 7 and solver is stiff/);
  expect(judge(chance, regions, () => [6, 0], parameters).warned).toBe(0);
  const never = (_, solver) => solver === 1;
  expect(judge(never, findRegions(never, draw), () => [2, 0], parameters).reason).toMatch(/: solver is stiff/);
});
