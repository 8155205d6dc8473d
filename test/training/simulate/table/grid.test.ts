import { expect, test } from "vitest";
import { createGenerator } from "../../../../numerics/generator.ts";
import { getColumn, range } from "../../../../numerics/rows.ts";
import { splitTable } from "../../../../training/simulate/table/split.ts";
import { surveyTable } from "../../../../training/simulate/table/survey.ts";
import { kolmogorov } from "../../../support/statistics.ts";
import { cross, drawPoints, observe, repeat, shuffleRows, spaceEvenly, toTable } from "../../../support/tables.ts";

function survey(list: string, points: number[][]) {
  const { parameters, pairs } = toTable(list, observe(points));
  return { pairs, ...surveyTable(parameters, pairs) };
}

const six = spaceEvenly(0.1, 0.6, 6);
const generator = createGenerator(1);
const draw = (count: number, point: () => number[]): number[][] => range(count).map(point);
const drawWhole = (count: number): number => Math.floor(count * generator.uniform());

test.each([
  ["with its bounds", "a=0.1..0.6,b", cross(six, six), 0.1, 0.6, false],
  ["with no bounds", "a,b", cross(six, six), 0.1, 0.6, false],
  ["with distant bounds", "a=0..5,b", cross(six, six), 0.1, 0.6, false],
  ["of cell centres", "a=0.05..0.65,b", cross(six, six), 0.05, 0.65, false],
  ["with log spacing", "a=0..,b", cross([0.001, 0.01, 0.1, 1], six), 0.001, 1, true],
  ["of tens", "a,b", cross([10, 20, 30, 40], six), 10, 40, false],
  ["of powers of two", "a,b", cross([1, 2, 4, 8, 16], six), 1, 16, true],
  ["of consecutive numbers", "a,b", cross(range(8), range(8)), 0, 7, false],
  ["of consecutive numbers, repeated", "a,b", repeat(cross(range(4), range(4)), 20), 0, 3, false],
  ["of consecutive numbers, with holes", "a,b", shuffleRows(cross(range(9), range(9))).slice(9), 0, 8, false],
  ["in one parameter", "a", repeat(cross(six), 40), 0.1, 0.6, false],
] as const)("a grid %s is uniform over its box", (_, list, points, low, high, logarithmic) => {
  const found = survey(list, repeat([...points], Math.ceil(2500 / points.length)));
  expect(found.parameters[0].support).toEqual({ low, high, logarithmic });
  if (!found.isExhaustive) return;
  const scale = logarithmic ? Math.log : Number;
  const values = getColumn(splitTable(found.pairs, found, 1).fit.theta, 0);
  expect(kolmogorov(values, (value) => (scale(value) - scale(low)) / (scale(high) - scale(low)))).toBeLessThan(2.2);
});

test("a parameter may be swept while another is drawn", () => {
  const points = drawPoints(600, 1).map(([b], i) => [six[i % 6], b]);
  expect(survey("a,b", points).axes.map(Boolean)).toEqual([true, false]);
});

test("a triangle of a grid is a grid", () => {
  const points = cross(spaceEvenly(0, 1, 25), spaceEvenly(0, 1, 25)).filter(([a, b]) => a <= b);
  expect(survey("a,b", points).axes.map(Boolean)).toEqual([true, true]);
});

test.each([
  ["random draws", "a,b", drawPoints(500, 2)],
  ["repeated draws", "a,b", repeat(drawPoints(60, 2), 10)],
  ["repeated draws of one parameter", "a", repeat(drawPoints(60, 1), 10)],
  ["rounded draws", "a,b", draw(2000, () => range(2).map(() => Number(generator.normal().toFixed(1))))],
  ["a Latin hypercube", "a,b", shuffleRows(cross(spaceEvenly(0, 1, 80))).map(([a], i) => [a, (i + 0.5) / 80])],
  ["a drawn integer beside a real", "k,b", draw(600, () => [drawWhole(6), generator.uniform()])],
  ["an integer in turn beside a real", "k,b", drawPoints(600, 1).map(([b], i) => [i % 6, b])],
  ["drawn integers", "k,n", draw(900, () => [drawWhole(6), drawWhole(9)])],
  ["the index of a model", "k", repeat(cross([1, 2, 3]), 100)],
])("%s: no grid, and the supports stay", (_, list, points) => {
  const { axes, parameters } = survey(list, points);
  expect(axes.some(Boolean)).toBe(false);
  expect(parameters).toEqual(toTable(list, observe(points)).parameters);
});

test("a rescaled grid spans its box in the user's units", () => {
  const { parameters, pairs } = toTable("a,b", observe(repeat(cross([0.5, 1, 1.5], six), 12)));
  const rescaled = parameters.with(0, { ...parameters[0], rescaling: { offset: [1e9], scale: [2] } });
  expect(surveyTable(rescaled, pairs).parameters[0].support).toMatchObject({ low: 1e9 + 1, high: 1e9 + 3 });
});
