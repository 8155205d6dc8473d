/** The escalation, on targets whose marginals are known and with networks that are wrong on purpose. */
import { expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { Gaussian, mixtureLogDensity } from "../../../numerics/mixture.ts";
import { climb } from "../../../numerics/newton.ts";
import { batched, toColumns } from "../../../numerics/points.ts";
import { range } from "../../../numerics/rows.ts";
import { computeWeightedQuantiles } from "../../../numerics/statistics.ts";
import { escalate } from "../../../runtime/corrections/exact/escalate.ts";
import { Meter } from "../../../runtime/corrections/exact/joint.ts";
import { proposeFrom } from "../../../runtime/corrections/exact/sampling.ts";
import { expectNear } from "../../support/statistics.ts";

const round = (mean, sd, weight = 1) =>
  new Gaussian(
    weight,
    mean,
    mean.map((_, i) => mean.map((_, j) => (i === j) * sd * sd)),
  );
const THIN = new Gaussian(
  1,
  [1, -2],
  [
    [1e-4, 0.999e-4],
    [0.999e-4, 1e-4],
  ],
);

async function run(logDensity, network, most = 200_000) {
  const [generator, meter] = [createGenerator(1), new Meter(most)];
  const d = network[0].mean.length;
  const target = async (points) => {
    meter.spend(points.length);
    return points.map(logDensity);
  };
  const scatter = async (count) => range(count).map(() => [...generator.normals(d)].map((z) => 3 * z));
  const { steps, sampled } = await escalate(
    { target, scatter, isWhole: Array(d).fill(false), generator },
    proposeFrom(network, generator),
  );
  return { steps, sampled, runs: meter.runs, methods: steps.map(({ method, good }) => `${method} ${good}`) };
}

/** Within 0.1 sd and 10% of the width, which are three and four standard errors at the effective size. */
function expectNormal({ points, weights }, j, mean, sd) {
  const [low, median, high] = computeWeightedQuantiles(toColumns(points)[j], weights, [0.05, 0.5, 0.95]);
  expectNear(median, mean, 0.1 * sd);
  expectNear((high - low) / (2 * 1.645 * sd), 1, 0.1);
}

test("Newton's method finds a thin, tilted peak from a thousand sds away, and its covariance", async () => {
  const { point, axes, hasConverged } = await climb(
    batched((at) => THIN.logDensity(at)),
    [3, 3],
    {
      axes: [
        [0.3, 0],
        [0, 0.3],
      ],
    },
  );
  expect(hasConverged).toBe(true);
  expectNear(point[0], 1, 1e-3);
  expectNear(
    axes.reduce((sum, axis) => sum + axis[0] * axis[1], 0),
    0.999e-4,
    0.2e-4,
  );
});

test("a good network ends it at the first step, with the evidence, in few runs", async () => {
  const { methods, sampled, runs } = await run((at) => round([1, 2], 0.1).logDensity(at) - 7, [round([1.03, 2], 0.12)]);
  expect(methods).toEqual(["importance true"]);
  expectNormal(sampled, 0, 1, 0.1);
  expectNear(sampled.logEvidence, -7, 0.05);
  expect(runs).toBeLessThan(5000);
});

test.each([
  ["far too wide", round([0, 0], 1)],
  ["far off", round([1.2, -2], 0.01)],
  [
    "too narrow",
    new Gaussian(
      1,
      THIN.mean,
      THIN.covariance.map((row) => row.map((x) => x / 9)),
    ),
  ],
])("a network that is %s gives way to the Laplace fit", async (_, network) => {
  const { methods, sampled } = await run((at) => THIN.logDensity(at), [network]);
  expect(methods).toEqual(["importance false", "laplace true"]);
  expectNormal(sampled, 1, -2, 0.01);
});

test("a mode that the network missed is found and weighed, though the first weights look perfect", async () => {
  const modes = [round([2, 0], 0.05, 0.7), round([-2, 1], 0.1, 0.3)];
  const { steps, sampled } = await run((at) => mixtureLogDensity(modes, at), [round([2, 0], 0.055)]);
  expect(steps[0]).toMatchObject({ good: false, missedMode: true });
  const share = sampled.points.reduce((sum, [x], i) => sum + (x < 0 ? sampled.weights[i] : 0), 0);
  expectNear(share, 0.3, 4 * Math.sqrt(0.21 / 1500));
});

const banana = ([x, y]) => -(x * x) / 2 - ((y - x * x) / 0.1) ** 2 / 2;

test("a posterior that no Gaussian fits goes to the chains", async () => {
  const { methods, steps, sampled } = await run(banana, [round([0, 0], 0.05)]);
  expect(methods).toEqual(["importance false", "laplace false", "chains true"]);
  expect(steps[2].rHat).toBeLessThan(1.01);
  expectNormal(sampled, 0, 0, 1);
});

test("when the runs are spent it gives no draws, and has made no more than it may", async () => {
  const { sampled, runs, steps } = await run(banana, [round([0, 0], 0.05)], 9000);
  expect(sampled).toBeUndefined();
  expect(runs).toBeLessThanOrEqual(9000);
  expect(steps.some(({ good }) => good)).toBe(false);
});
