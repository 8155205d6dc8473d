import { expect, test } from "vitest";
import { range } from "../../numerics/rows.ts";
import { buildSchema } from "../../problem/define.ts";
import { defineProblem, image, normal, scalar } from "../../problem/index.ts";
import { Layout } from "../../problem/layout.ts";
import { describeDifference, describeSchema } from "../../training/problem/describe.ts";
import { measureExtents } from "../../training/problem/extents.ts";
import { applyRescalings, chooseForObservation } from "../../training/problem/rescalings.ts";

const declare = (photo) =>
  buildSchema(
    defineProblem({ name: "a", parameters: { a: normal(0, 1) }, observation: { photo, t: scalar() }, simulate() {} }),
  );
const schema = declare(image(2, 3));
const layout = new Layout(schema.observation);
const ROWS = [
  [1, 2, 3],
  [4, 5, 6],
];

function store(photo, own = layout, Numbers = Float32Array) {
  const row = new Numbers(own.width);
  own.write({ photo, t: 7 }, row);
  return row;
}

test("an image is a list of rows, or one list of pixels", () => {
  for (const photo of [ROWS, ROWS.flat(), Uint16Array.from(ROWS.flat()), ROWS.map((row) => Float32Array.from(row))])
    expect(layout.read(store(photo))).toEqual({ t: 7, photo: ROWS });
});

test.each([
  [undefined, '"photo" is missing.'],
  [[1, 2, 3], '"photo" must be an image of 2 rows of 3 pixels, but got a list of 3.'],
  [[...ROWS, ROWS[0]], "but got 3 rows of 3."],
  [[ROWS[0], [4, 5]], "but got 2 in row 2."],
  [[ROWS[0], [4, 5, null]], 'The pixel in row 2 and column 3 of "photo" must be a finite number, but got null.'],
  [[1, "2", 3, 4, 5, 6], 'row 1 and column 2 of "photo" must be a finite number, but got "2".'],
  [[1, 2, 3, 1e39, 5, 6], 'row 2 and column 1 of "photo" must fit in a 32-bit float'],
])("a bad image is refused in terms of rows and pixels: %j", (photo, message) => {
  expect(() => store(photo)).toThrow(
    expect.objectContaining({ field: "photo", message: expect.stringContaining(message) }),
  );
});

test("all of an image's pixels get one offset, which keeps their digits", () => {
  // Each column alone would get an offset of its own.
  const photos = range(20).map((k) => ROWS.map((row) => row.map((value, j) => 1e9 + 500 * j + value + k / 4)));
  const runs = photos.map((photo) => measureExtents(layout, store(photo, layout, Float64Array)));
  const observation = chooseForObservation(layout, runs);
  expect(new Set(observation.photo.offset).size).toBe(1);
  const rescaled = new Layout(applyRescalings(schema, { parameters: {}, observation }).observation);
  expect(rescaled.read(store(photos[1], rescaled)).photo).toEqual(photos[1]);
});

test("an image of another height is another problem", () => {
  expect(describeDifference(declare(image(4, 3)), describeSchema(schema))).toContain("photo[4 by 3]");
});
