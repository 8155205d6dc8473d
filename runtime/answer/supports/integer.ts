import type { SupportKind } from "./kind.ts";
import { conformalInterval, real } from "./real.ts";

/** Each class of a softmax adds work to every draw, so an integer with more values is dequantised. */
const MOST_CLASSES = 20;
/** Scores are stored as float32, and rounding must not lose a whole number that lies exactly on an end. */
const ROUNDING = 1e-3;

/** Adding 0 turns −0 into 0. */
const roundInwards = (end: number, side: number): number => side * Math.floor(side * end + ROUNDING) + 0;

export const integer: SupportKind = {
  ...real,
  bijection: ({ low, high }) =>
    high - low < MOST_CLASSES
      ? { low, high, mode: "index" }
      : { low: low - 0.5, high: high + 0.5, mode: "dequantised" },
  conformal: (...given) => conformalInterval(...given, roundInwards),
};
