import { expect, test } from "vitest";
import { describeDuration } from "../../training/forecast.ts";

test.each([
  [[12, 47], "12 to 47 seconds"],
  [[70, 400], "1 to 7 minutes"],
  [[30_000, 31_000], "8 to 9 hours"],
  [[260_000, 261_000], "3 days"],
])("%j seconds are told as %s", (seconds, text) => expect(describeDuration(seconds)).toBe(text));
