import * as tf from "@tensorflow/tfjs";
import { expect, test } from "vitest";
import { buildSchema } from "../../../problem/define.ts";
import { listQuantities } from "../../../runtime/answer/quantities.ts";
import { lightEngine } from "../../../runtime/engines/light.ts";
import { normal, scalar, vector } from "../../../training/index.ts";
import { checkDerived, measureDerived, withDerived } from "../../../training/problem/derived.ts";
import { describeSchema } from "../../../training/problem/describe.ts";
import { mapRows } from "../../../training/tensors/map-rows.ts";
import { engine } from "../../support/graphs.ts";
import { expectAllNear } from "../../support/statistics.ts";

const declare = (derived) =>
  measureDerived(
    buildSchema({
      name: "derived",
      parameters: { x: normal(0, 1), y: normal(0, 1), z: vector(2, normal(0, 1)) },
      observation: { seen: scalar() },
      simulate: () => ({ seen: 0 }),
      derived,
    }),
  );

const schema = declare({
  scaled: ({ x, z }) => z.mul(x.expandDims(1)),
  phase: ({ x, y }) => tf.atan2(y, x),
  column: ({ z }) => z.sum(1, true),
});

test("a derived vector is answered by element, and a result of atan2 as an angle", () => {
  expect(listQuantities(describeSchema(schema)).slice(4)).toMatchObject([
    { name: "scaled_1", low: null },
    { name: "scaled_2", low: null },
    { name: "phase", kind: "circle", low: -Math.PI, high: Math.PI },
    { name: "column", kind: undefined },
  ]);
});

test.each([
  ["native", () => engine],
  ["light", lightEngine],
])("they have their values in every quadrant and on the axes, on the %s engine", async (_, open) => {
  const ends = [-1e20, -2, 0, 1e-20, 3];
  const rows = ends.flatMap((x) => ends.map((y) => [x, y, 2, 5]));
  const theta = { count: rows.length, width: 4, data: Float32Array.from(rows.flat()) };
  const { data } = await mapRows(await open(), [theta], (values) => withDerived(schema, values).slice([4]));
  expectAllNear(
    data,
    rows.flatMap(([x, y]) => [2 * x, 5 * x, Math.atan2(y, x), 7]),
    1e-6,
  );
});

test("a matrix, a vector on the wrong axis and a clash of flat names are refused", () => {
  for (const bad of [({ z }) => z.expandDims(2), ({ z }) => z.transpose()])
    expect(() => checkDerived(declare({ bad }))).toThrow(/"bad".*shaped \[draws, length\]/);
  expect(() => declare({ w: ({ z }) => z, w_2: ({ x }) => x })).toThrow(/named "w_2"/);
});
