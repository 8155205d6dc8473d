import { expect, test } from "vitest";
import { permutation } from "../../../../numerics/generator.ts";
import { pickRows } from "../../../../numerics/rows.ts";
import { describeContent } from "../../../../training/simulate/table/content.ts";
import { splitTable } from "../../../../training/simulate/table/split.ts";
import { surveyTable } from "../../../../training/simulate/table/survey.ts";
import { findUnseenRows } from "../../../../training/simulate/table/unseen.ts";
import { openStream } from "../../../../training/streams.ts";
import { drawPoints, listKeys, observe, repeat, shuffleRows, toTable } from "../../../support/tables.ts";

const SEED = 3;
const points = drawPoints(1000, 2);
const rows = observe(points);
const own = toTable("a,b", rows);
const tested = splitTable(own.pairs, surveyTable(own.parameters, own.pairs), SEED).test;
const former = { rows: 1000, sha256: "" };
const current = { ...former, content: describeContent(own.pairs), points: 1000 };
const round = (digits: number): number[][] => rows.map((row) => row.map((value) => Number(value.toFixed(digits))));

function find(given: number[][], table: typeof former = current) {
  const notes: string[] = [];
  const parameters = ["a", "b"].map((name) => ({ name, low: null, high: null }));
  const model = { parameters, provenance: { table, seed: SEED } };
  return { ...findUnseenRows(toTable("a,b", given), model, { note: (note) => notes.push(note) }), notes };
}

test("the training table gives its test rows, in any order of rows and columns", () => {
  expect(find(shuffleRows(rows))).toMatchObject({ ...tested, isOwn: true });
  expect(find(rows.map(([a, b, x, y]) => [a, b, y, x]))).toMatchObject({ theta: tested.theta, isOwn: true });
});

test("a copy with fewer digits gives only test rows, or is refused", () => {
  const { theta, isOwn } = find(shuffleRows(round(4)));
  const expected = listKeys({ ...tested.theta, data: tested.theta.data.map((value) => Number(value.toFixed(4))) });
  expect(isOwn).toBe(true);
  expect(expected).toEqual(expect.arrayContaining(listKeys(theta)));
  expect(() => find(round(2))).toThrow(/training table with its numbers rounded/);
});

test("another table of the same size is fresh, even at the same parameters", () => {
  for (const other of [observe(drawPoints(1000, 2, 2)), observe(points, 0.1, 2)])
    expect(find(other)).toMatchObject({ isOwn: false, x: { count: 1000 } });
});

test("a fresh table's repeated points count once", () => {
  expect(find(observe(repeat(drawPoints(70, 2, 2), 9))).x.count).toBe(70);
});

test("an older bundle is checked on the rows that its own split set aside", () => {
  const expected = pickRows(own.pairs.x, permutation(1000, openStream(SEED, "split")).subarray(0, 50));
  expect(listKeys(find(rows, former).x).sort()).toEqual(listKeys(expected).sort());
  expect(find(rows, { ...former, sha256: "other" }).notes[0]).toMatch(/too kind/);
});

test("an older bundle is not checked on test rows whose parameters it was fitted on", () => {
  expect(() => find(observe(repeat(drawPoints(100, 2), 10)), former)).toThrow(/Train it again/);
});
