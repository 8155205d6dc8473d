import jStat from "jstat";
import { expect, test } from "vitest";
import { summarise, valueAt } from "../../../runtime/answer/marginal.ts";
import { createReferenceNoise } from "../../../training/calibrate/reference.ts";
import { expectNear, mean } from "../../support/statistics.ts";

test("the reference draws describe a normal far better than as many random ones", () => {
  const points = 509;
  const noise = createReferenceNoise(20, 1, points);
  const rows = Array.from({ length: 20 }, (_, j) => noise.subarray(j * points, (j + 1) * points));
  const correlations = rows.flatMap((row, j) =>
    rows.slice(0, j).map((other) => mean(row.map((value, i) => value * other[i]))),
  );
  expect(Math.sqrt(mean(correlations.map((r) => r * r)))).toBeLessThan(0.6 / Math.sqrt(points));
  const sorted = rows[7].slice().sort();
  expectNear(summarise(sorted).sd, 1, 0.002);
  expectNear(valueAt(sorted, Math.log(19)), jStat.normal.inv(0.95, 0, 1), 0.002);
});
