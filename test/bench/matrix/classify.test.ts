import { expect, test } from "vitest";
import { classifyAnswer, summariseDraws } from "../../../bench/matrix/classify.ts";
import { createGenerator } from "../../../numerics/generator.ts";

const noise = Array.from(createGenerator(1).normals(2000));
const exact = summariseDraws({ right: noise, other: noise.map((z) => 10 * z) });

test.each([
  [0.2, 1.2, "close"],
  [0, 0.85, "close"],
  [0.5, 1, "between"],
  [0, 0.7, "between"],
  [0, 1.9, "between"],
  [-1.2, 1, "wrong"],
  [0, 2.1, "wrong"],
  [0, 0.45, "wrong"],
])("an answer with one quantity %f sds off and %f times as wide is %s", (shift, ratio, accuracy) => {
  expect(classifyAnswer({ right: noise, other: noise.map((z) => 10 * (shift + ratio * z)) }, exact)).toBe(accuracy);
});
