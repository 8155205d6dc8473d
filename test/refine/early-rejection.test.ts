import { describe, test } from "vitest";
import { computeLowerQuantile, SweepCounts } from "../../refine/abc/sweep.ts";
import { expectNear } from "../support/statistics.ts";

describe("ABC-MCMC on the two-mode toy", () => {
  test("the gate is a lower quantile, and the efficiency counts early rejections", () => {
    expectNear(computeLowerQuantile(2, 1, 0.05), 0.3551, 1e-4);
    expectNear(
      Object.assign(new SweepCounts(), { proposed: 100_000, simulated: 55_116, accepted: 38_017 }).efficiency,
      0.7241,
      1e-4,
    );
  });
});
