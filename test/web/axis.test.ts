import { expect, test } from "vitest";
import { chooseSpan, listBands, recentreAngle } from "../../web/element/axis.ts";

const ANGLE = { name: "phase", kind: "circle", low: 0, high: 360 };

test("an angle whose interval wraps is drawn in one piece, under that interval", () => {
  const interval = { lower: -6, upper: 8 };
  const { quantity, draws } = recentreAngle(ANGLE, Float32Array.of(350, 358, 1, 10), interval, 1);
  expect([...draws]).toEqual([-10, -2, 1, 10]);
  expect(chooseSpan(quantity, draws, interval, undefined)).toEqual([-15, 15]);
});

test("a broad angle within its bounds keeps them, and so does any other quantity", () => {
  const draws = Float32Array.of(5, 100, 355);
  expect(recentreAngle(ANGLE, draws, { lower: 20, upper: 300 }, 100)).toEqual({ quantity: ANGLE, draws });
  expect(recentreAngle({ ...ANGLE, kind: undefined }, draws, { lower: 1, upper: 9 }, 5).draws).toEqual(draws);
});

test("an interval that wraps is shaded at both ends of a whole circle", () => {
  expect(listBands([0, 360], { lower: 300, upper: 400 }, 360)).toEqual([
    [300, 400],
    [-60, 40],
  ]);
  expect(listBands([0, 360], { lower: 10, upper: 40 }, 360)).toEqual([[10, 40]]);
});
