import { test } from "vitest";
import { poolScores } from "../../../training/calibrate/predictive.ts";
import { expectAllNear } from "../../support/statistics.ts";

test("a trial with many scores weighs no more than a trial with one", () => {
  const many = Array.from({ length: 10 }, (_, k) => (k + 1) / 10);
  expectAllNear(poolScores([[5], many, [0.55, Infinity]]), [0.55, 5, Infinity], 1e-6);
});
