import { expect, test } from "vitest";
import { range } from "../../../numerics/rows.ts";
import { computeThreshold } from "../../../runtime/answer/adaptive.ts";
import { thinScores } from "../../../training/calibrate/clusters.ts";

test("19 clusters of equal scores give the thresholds of 19 scores", () => {
  const none = new Float32Array();
  const groups = [Float32Array.from(range(190), (i) => 1 + Math.floor(i / 10))];
  const set = thinScores({ tree: none, standardisers: Float32Array.of(0, 1), grouping: none, groups }, 19 / 190);
  expect([0.5, 0.95, 0.96].map((level) => computeThreshold(set, none, level))).toEqual([10, 19, Infinity]);
});
