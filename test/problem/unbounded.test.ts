import { test } from "vitest";
import { createCoordinates } from "../../problem/unbounded.ts";
import { expectAllNear, expectNear } from "../support/statistics.ts";

test.each([
  [2, 5],
  [2, null],
  [null, 5],
])("unbounded coordinates for bounds %s and %s invert, with the right slope", (low, high) => {
  const { free, bind, carry } = createCoordinates([{ low, high }]);
  const values = Float32Array.of(2.5, 2.501);
  const [u] = free([values]);
  expectAllNear(bind([u])[0], values, 1e-6);
  expectNear(Math.exp(carry([0, 0], [u])[0]), Math.abs((values[1] - values[0]) / (u[1] - u[0])), 5e-3);
});
