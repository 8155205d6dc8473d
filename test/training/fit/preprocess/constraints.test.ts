/** The graphs' bijections and the plain ones must each keep every constraint, invert, and know their own determinant. */
import * as tf from "@tensorflow/tfjs";
import { determinant } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { createGenerator } from "../../../../numerics/generator.ts";
import { toColumns, toPoints } from "../../../../numerics/points.ts";
import { range } from "../../../../numerics/rows.ts";
import { finiteOrNull } from "../../../../numerics/values.ts";
import { listSupports } from "../../../../problem/schema.ts";
import { createCoordinates } from "../../../../problem/unbounded.ts";
import { removeConstraints } from "../../../../training/fit/preprocess/constraints.ts";
import {
  circular,
  dirichlet,
  exponential,
  logUniform,
  normal,
  ordered,
  truncatedNormal,
  uniform,
} from "../../../../training/index.ts";
import { runTraced } from "../../../support/graphs.ts";
import { expectAllNear, expectNear } from "../../../support/statistics.ts";

function inGraphs(supports) {
  const { forward, inverse } = removeConstraints(supports);
  const run = async (points, build) => {
    const { y } = await runTraced({ x: tf.tensor(points) }, ({ x }) => ({ y: build(x.transpose()).transpose() }));
    return points.map((_, i) => [...y.data.subarray(i * y.dims[1], (i + 1) * y.dims[1])]);
  };
  return {
    bind: (points) => run(points, inverse),
    free: (points) => run(points, (theta) => forward(theta).value),
    logDets: async (points) => (await run(points, (theta) => tf.neg(forward(theta).logDet).expandDims(0))).flat(),
  };
}

function inNumbers(supports) {
  const bounds = supports.map((each) => ({ ...each, low: finiteOrNull(each.low), high: finiteOrNull(each.high) }));
  const { free, bind, carry } = createCoordinates(
    bounds,
    supports.map(() => Float32Array.of(0.2)),
  );
  const freeColumns = (points) => free(toColumns(points).map((column) => Float32Array.from(column)));
  return {
    bind: (points) => toPoints(bind(toColumns(points).map((column) => Float64Array.from(column)))),
    free: (points) => toPoints(freeColumns(points)),
    logDets: (points) =>
      carry(
        points.map(() => 0),
        freeColumns(points),
      ),
  };
}

const ascends =
  ({ low, high }) =>
  (point) =>
    point.every((x, k) => x >= (point[k - 1] ?? Math.fround(low)) && x <= high);
const BASES = [normal(0, 1), uniform(-1, 3), exponential(1), logUniform(0.1, 10), truncatedNormal(0, 1, { high: 2 })];
const CASES = [
  [circular(0.1, 2 * Math.PI), 1, ([angle]) => angle >= 0.1 && angle < 2 * Math.PI],
  [dirichlet([1, 2, 3, 4]), 3, (point) => Math.min(...point) > 0 && Math.abs(point.reduce((a, b) => a + b) - 1) < 1e-6],
  ...BASES.map((base) => [ordered(3, base), 3, ascends(base.support)]),
].map(([prior, freedom, holds]) => ({
  label: prior.label,
  supports: listSupports({ parameters: [prior] }),
  freedom,
  holds,
}));

describe.each([inGraphs, inNumbers])("%o", (open) => {
  test.each(CASES)("$label", async ({ supports, freedom, holds }) => {
    const { bind, free, logDets } = open(supports);
    const generator = createGenerator(1);
    const drawPoints = (count, sd) => range(count).map(() => [...generator.normals(freedom)].map((z) => sd * z));
    expect((await bind([...drawPoints(300, 3), ...drawPoints(300, 40)])).filter((point) => !holds(point))).toEqual([]);

    const points = drawPoints(5, 0.4);
    const bound = await bind(points);
    expectAllNear((await free(bound)).flat(), points.flat(), 1e-3);
    const shift = (by) => points.flatMap((point) => range(freedom).map((j) => point.with(j, point[j] + by)));
    const [up, down, logs] = [await bind(shift(0.01)), await bind(shift(-0.01)), await logDets(bound)];
    for (const i of points.keys()) {
      const slopes = range(freedom).map((j) =>
        range(freedom).map((k) => (up[i * freedom + j][k] - down[i * freedom + j][k]) / 0.02),
      );
      expectNear(logs[i], Math.log(Math.abs(determinant(slopes))), 0.01);
    }
  });
});
