import fc from "fast-check";
import { expect, test } from "vitest";
import { sortFloats } from "../../numerics/sort.ts";

test("the radix sort is the built-in one", () => {
  const property = fc.property(fc.float32Array({ noNaN: true, maxLength: 600 }), (values) => {
    expect(sortFloats(values.slice())).toEqual(values.toSorted());
  });
  fc.assert(property, { seed: 1 });
});
