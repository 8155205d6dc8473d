import { expect, test } from "vitest";
import { range } from "../../../../numerics/rows.ts";
import { holdOut } from "../../../../training/fit/optimise/minimise.ts";
import { describeSurvey } from "../../../../training/simulate/table/notes.ts";
import { splitTable } from "../../../../training/simulate/table/split.ts";
import { surveyTable } from "../../../../training/simulate/table/survey.ts";
import {
  cross,
  drawPoints,
  listKeys,
  observe,
  repeat,
  shuffleRows,
  spaceEvenly,
  toTable,
} from "../../../support/tables.ts";

function prepare(list: string, rows: number[][]) {
  const { parameters, pairs } = toTable(list, rows);
  const survey = surveyTable(parameters, pairs);
  const notes = describeSurvey(survey, parameters, rows.length, 1).join("\n");
  return { survey, notes, ...splitTable(pairs, survey, 1) };
}

/** How many values of θ or of x occur in more than one of training, validation, calibration and the test. */
function countLeaks({ fit, calibration, test }: ReturnType<typeof prepare>, side: "theta" | "x"): number {
  const { training, validation } = holdOut([fit[side]]);
  const keys = [training[0], validation[0], calibration[side], test[side]].flatMap((rows) => [
    ...new Set(listKeys(rows)),
  ]);
  return keys.length - new Set(keys).size;
}

const points = drawPoints(120, 2);
const once = observe(drawPoints(400, 2));

test.each([
  ["in blocks", observe(repeat(points, 17))],
  ["shuffled", shuffleRows(observe(repeat(points, 17)))],
  ["unevenly", observe(points.flatMap((point, i) => repeat([point], 1 + (i % 13))))],
  ["as exact copies", [...once, ...once, ...once.slice(0, 50)]],
])("points that repeat %s stay in one split, validation included", (_, rows) => {
  const split = prepare("a,b", rows);
  expect(countLeaks(split, "theta")).toBe(0);
  expect(new Set(listKeys(split.test.theta)).size).toBe(split.test.theta.count);
  expect(split.calibrationClusters).toBe(new Set(listKeys(split.calibration.theta)).size);
  expect(split.notes).toMatch(/only (120|400) different parameter points/);
});

test("the split does not depend on the order of the rows", () => {
  const rows = observe(repeat(points, 5));
  const [first, second] = [rows, shuffleRows(rows)].map((each) => prepare("a,b", each));
  for (const part of ["fit", "calibration", "test"] as const) expect(second[part]).toEqual(first[part]);
});

test("a table of different points loses no row, and gets no note", () => {
  const { fit, calibration, test: tested, notes } = prepare("a,b", once);
  expect([fit.x.count, calibration.x.count, tested.x.count, notes]).toEqual([300, 80, 20, ""]);
});

test("one much-repeated point does not become the prior", () => {
  const { fit, calibration, notes } = prepare("a,b", [...once, ...observe(repeat([[0.5, 0.5]], 500))]);
  const keys = [...listKeys(fit.theta), ...listKeys(calibration.theta)];
  expect(keys.filter((key) => key === "0.5,0.5").length).toBeLessThanOrEqual(20);
  expect(notes).toMatch(/480 rows are left out/);
});

test("rows that were clipped to a bound are in every split", () => {
  const clipped = drawPoints(1000, 1).map(([a]) => [Math.max(0, a)]);
  const { fit, calibration, notes } = prepare("a=0..", observe(clipped));
  for (const { theta } of [fit, calibration]) {
    const share = theta.data.filter((value) => value === 0).length / theta.count;
    expect(Math.abs(share - 0.5)).toBeLessThan(4 * Math.sqrt(0.25 / theta.count));
  }
  expect(notes).toBe("");
});

test("every value of a discrete parameter is fitted and calibrated on", () => {
  const { fit, calibration, notes } = prepare("k", observe(repeat(cross([1, 2, 3]), 200)));
  for (const { theta } of [fit, calibration]) expect(new Set(theta.data)).toEqual(new Set([1, 2, 3]));
  expect(notes).toBe("");
});

test("counts that repeat by chance are not taken for copies", () => {
  const rows = range(600).map((i) => [i % 3, (i % 3) + (i % 7)]);
  expect(prepare("k", rows).survey.clusters.length).toBe(600);
});

test("copies of a grid's rows stay in one split", () => {
  const rows = observe(repeat(cross(spaceEvenly(0, 1, 5), spaceEvenly(0, 1, 5)), 10));
  const split = prepare("a,b", [...rows, ...rows]);
  expect(countLeaks(split, "x")).toBe(0);
  expect(split.notes).toMatch(/250 rows are copies/);
});

test("a repeated grid with holes is split by point", () => {
  const kept = shuffleRows(cross(spaceEvenly(0, 1, 12), spaceEvenly(0, 1, 12))).slice(0, 90);
  const { survey } = prepare("a,b", observe(repeat(kept, 6)));
  expect([survey.axes.every(Boolean), survey.clusters.length]).toEqual([true, 90]);
});
