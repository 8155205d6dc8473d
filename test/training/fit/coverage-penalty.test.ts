/** θ ~ N(0, I₂) and x ~ N(θ, I₂). Each q has the right mean, and v times the right covariance of ½. */
import * as tf from "@tensorflow/tfjs";
import { expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { range } from "../../../numerics/rows.ts";
import { checkExpectedCoverage } from "../../../training/check/sections/coverage.ts";
import { computeMassBelow, computeShortfalls } from "../../../training/fit/coverage-penalty.ts";
import { normals, runTraced } from "../../support/graphs.ts";
import { expectAllNear, expectNear, mean } from "../../support/statistics.ts";

const generator = createGenerator(1);
const alphas = (v, count) => range(count).map(() => generator.uniform() ** (1 / v));
/** `offsets` are θ − x/2, with the two coordinates first. */
const logQ = (offsets, logV) => offsets.square().sum(0).mul(logV.neg().exp()).add(logV).neg();

test.each([
  [0.5, 0.684, -1 / 6, "fail"],
  [1, 0.9, 0, "pass"],
  [2, 0.99, 1 / 6, "warn"],
])("at v = %f, expected coverage is %f", (v, covered, area, status) => {
  const section = checkExpectedCoverage(alphas(v, 10_000).map((alpha) => 1 - alpha));
  expectAllNear([section.figures.covered, section.figures.area], [covered, area], 0.015);
  expect(section.status).toBe(status);
});

test.each([
  [0.5, 4000, 2, 1 / 30, 1 / 30, 0.003],
  [2, 4000, 2, 1 / 30, 0, 0.003],
  [1, 128, 200, 0.0013, 0.00065, 0.0004],
])("at v = %f and N = %i, the penalty has its exact value", async (v, count, repeats, both, oneSided, tolerance) => {
  const gaps = [];
  for (const _ of range(repeats))
    gaps.push(
      ...(await runTraced({ alpha: tf.tensor(alphas(v, count)) }, ({ alpha }) => ({ g: computeShortfalls(alpha) }))).g
        .data,
    );
  expectAllNear(
    [mean(gaps.map((g) => g * g)), mean(gaps.map((g) => Math.max(g, 0) ** 2))],
    [both, oneSided],
    tolerance,
  );
});

test.each([
  [16, 0.09, 0.15],
  [1024, 0, 0.025],
])("with %i points from the prior, α has the expected error, whatever q's constant", async (points, least, most) => {
  const [centre, truth] = [0, 1].map(() => normals(generator, [2, 1, 300]).mul(Math.SQRT1_2));
  const proposed = normals(generator, [2, points, 300]);
  const { alpha, raised, exact } = await runTraced({ centre, truth, proposed }, (given) => {
    const [own, others] = [given.truth, given.proposed.sub(given.centre)].map((offsets) => logQ(offsets, tf.scalar(0)));
    const prior = given.proposed.square().sum(0).mul(-0.5);
    return {
      alpha: computeMassBelow(own, others, prior),
      raised: computeMassBelow(own.add(4), others.add(4), prior),
      exact: own.exp(),
    };
  });
  expectNear(
    mean(alpha.data.map((value, i) => Math.abs(value - exact.data[i]))),
    (least + most) / 2,
    (most - least) / 2,
  );
  expectAllNear(raised.data, alpha.data, 1e-4);
});
