import { expect, test } from "vitest";
import { Gaussian } from "../../../numerics/mixture.ts";
import { judgeBound } from "../../../refine/variational/diagnostics.ts";

const unit = [new Gaussian(1, [0], [[1]])];
/** Its variance is 1 too, but a hundredth of its mass is eight times as wide, and misplacing that moves it far. */
const tailed = [new Gaussian(0.99, [0], [[0.36 / 0.99]]), new Gaussian(0.01, [0], [[64]])];

test("a Gaussian fit is at the limit when it is off by one sd", () => {
  // A shift of δ sds has a divergence of 2δ².
  expect([0.9, 1.1].map((shift) => judgeBound(unit, 2 * shift ** 2).opinion.verdict)).toEqual(["pass", "warn"]);
});

test("the limit is the same for every fit, so one divergence can pass a Gaussian and not a heavy tail", () => {
  const [plain, heavy] = [unit, tailed].map((fit) => judgeBound(fit, 0.5));
  expect(heavy.limit).toBe(plain.limit);
  expect([plain.opinion.verdict, heavy.opinion.verdict]).toEqual(["pass", "warn"]);
});
