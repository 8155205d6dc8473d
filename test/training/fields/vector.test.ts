import * as Plot from "@observablehq/plot";
import { expect, test } from "vitest";
import { createRows } from "../../../numerics/rows.ts";
import { vector } from "../../../training/fields/vector.ts";

test("a vector's chart puts each value at its point of the axis", () => {
  const axis = { name: "time", values: [10, 0.5, 2], unit: "s" };
  const row = Float32Array.of(1, 9, 4);
  const { x, marks } = vector.draw(Plot, { start: 0, length: 3, axis }, createRows(1, 3, row), row);
  expect(x.label).toBe("time (s)");
  expect(marks.at(-1).data.map(({ at, observed }) => `${at}: ${observed}`)).toEqual(["0.5: 9", "2: 4", "10: 1"]);
});

test.each([
  [[1, 10, 100], "log"],
  [[1, 50, 100], "linear"],
  [[0, 10, 100], "linear"],
])("the grid %j gets a %s scale", (values, type) => {
  const channel = { start: 0, length: 3, axis: { name: "q", values } };
  expect(vector.draw(Plot, channel, createRows(1, 3), undefined).x.type).toBe(type);
});
