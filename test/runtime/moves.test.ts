import { describe, expect, test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { psis } from "../../numerics/psis.ts";
import { range } from "../../numerics/rows.ts";
import { computeMoments } from "../../numerics/statistics.ts";
import { adapt, weighParticles } from "../../runtime/corrections/adapt.ts";
import { leaveOneOut } from "../../runtime/corrections/leave-one-out.ts";
import { gradientMoves, momentMoves } from "../../runtime/corrections/moves.ts";
import { expectAllNear, expectNear, mean, median, sd } from "../support/statistics.ts";

const generator = createGenerator(1);
const logNormal = (x, centre, spread) =>
  -0.5 * ((x - centre) / spread) ** 2 - Math.log(spread * Math.sqrt(2 * Math.PI));
function normalParticles(centre, spread, count = 1000) {
  const points = Float64Array.from(generator.normals(count), (z) => centre + spread * z);
  return { points: [points], logDensity: points.map((u) => logNormal(u, centre, spread)) };
}

describe("nine zeros and an 8, with unit noise and a flat prior", () => {
  const data = [...Array(9).fill(0), 8];
  const fresh = async () => normalParticles(0.8, Math.sqrt(0.1));
  const pointwise = async ([theta], records) => ({
    logPosterior: theta.map((u) => data.reduce((sum, y) => sum + logNormal(y, u, 1), 0)),
    terms: records.map((record) => theta.map((u) => logNormal(data[record], u, 1))),
  });
  const posterior = async (points) => (await pointwise(points, [])).logPosterior;
  const withoutEight = async ([theta]) => theta.map((u) => logNormal(u, 0, 1 / 3));

  test("moves bring k̂ down, and the mean to that of the other nine", async () => {
    const densities = async (points) => ({
      logStart: await posterior(points),
      logRatio: points[0].map((u) => -logNormal(8, u, 1)),
    });
    const [plain, moved] = [[], []];
    for (let i = 0; i < 60; i++) {
      plain.push(await weighParticles(await fresh(), withoutEight));
      moved.push(await adapt(plain[i], { target: withoutEight, densities, movable: [0], fresh, rounds: 3 }));
    }
    expect(median(plain.map(({ kHat }) => kHat))).toBeGreaterThan(0.7);
    expect(mean(moved.map(({ kHat }) => Number(kHat < 0.7)))).toBeGreaterThanOrEqual(0.95);
    expectNear(
      median(moved.map(({ particles, weights }) => computeMoments(particles.points[0], weights).mean)),
      0,
      0.03,
    );
  });

  test("each record gets its exact predictive density, and the 8 the most influence", async () => {
    const runs = [];
    for (let i = 0; i < 30; i++)
      runs.push(
        await leaveOneOut({
          whole: await weighParticles(await fresh(), posterior),
          records: 10,
          pointwise,
          movable: [0],
          fresh,
        }),
      );
    const middle = (record, key) => median(runs.map((run) => run[record][key]));
    expectNear(middle(9, "logPredictive"), -29.772, 0.3);
    expectNear(middle(0, "logPredictive"), logNormal(0, 8 / 9, Math.sqrt(10 / 9)), 0.02);
    expectNear(middle(9, "influence"), 0.8 / Math.sqrt(0.1), 0.15);
    expectNear(middle(0, "influence"), (8 / 9 - 0.8) / Math.sqrt(0.1), 0.05);
  });

  test("a step of 0 changes nothing, and a step of 1 matches the weighted moments", async () => {
    const start = await weighParticles(await fresh(), withoutEight);
    // Weights from the draws' own density equal those from the one record's likelihood.
    expectAllNear(start.weights, psis(start.particles.points[0].map((u) => -logNormal(8, u, 1))).weights, 1e-10);
    const wanted = computeMoments(start.particles.points[0], start.weights);
    const families = momentMoves(start.particles, start.weights, [0]);
    for (const family of families) {
      expectAllNear(
        (await weighParticles(await family(0).apply(start.particles), withoutEight)).weights,
        start.weights,
        1e-10,
      );
      expectNear(mean((await family(1).apply(start.particles)).points[0]), wanted.mean, 1e-10);
    }
    expectNear(sd((await families[1](1).apply(start.particles)).points[0]), wanted.sd, 1e-10);
  });
});

test("moves keep the evidence, from a proposal that is far off and too narrow", async () => {
  const target = async ([theta]) => theta.map((u) => 5 + logNormal(u, 0, 1));
  const fresh = async () => normalParticles(2, 0.4, 4000);
  const start = await weighParticles(await fresh(), target);
  const moved = await adapt(start, { target, densities: undefined, movable: [0], fresh, rounds: 6 });
  expect(Math.abs(start.logMean - 5)).toBeGreaterThan(0.3);
  expectNear(moved.logMean, 5, 0.15);
  expect(await adapt(start, { target, movable: [] })).toBe(start);
});

test.each([0, 1])("gradient move %i has the right Jacobian and step, in a logistic regression", async (index) => {
  const rows = range(20).map(() => ({ x: [...generator.normals(3)], sign: generator.uniform() < 0.5 ? -1 : 1 }));
  const margin = ({ x, sign }, points, i) => sign * x.reduce((sum, value, j) => sum + value * points[j][i], 0);
  const densities = async (points) => ({
    logStart: points[0].map((_, i) =>
      rows.reduce(
        (sum, row) => sum - Math.log1p(Math.exp(-margin(row, points, i))),
        -0.5 * points.reduce((sum, column) => sum + column[i] ** 2, 0),
      ),
    ),
    // 1/ℓ for the first move, and (1 − ℓ)/ℓ for the second.
    logRatio: points[0].map((_, i) =>
      index === 0 ? Math.log1p(Math.exp(-margin(rows[0], points, i))) : -margin(rows[0], points, i),
    ),
  });
  const particles = {
    points: range(3).map(() => Float64Array.from(generator.normals(50), (z) => z / 2)),
    logDensity: new Float64Array(50),
  };
  const move = (await gradientMoves(particles, densities, [0, 1, 2], 1e-3))[index](1 / 16);
  const moved = await move.apply(particles);
  const steps = particles.points.flatMap((column, j) =>
    [...column].map((u, i) => Math.abs(moved.points[j][i] - u) / sd(column)),
  );
  expectNear(Math.max(...steps), 1 / 16, 1e-10);

  const nudged = async (j, by) =>
    (
      await move.apply({
        ...particles,
        points: particles.points.with(
          j,
          particles.points[j].map((u) => u + by),
        ),
      })
    ).points;
  const sides = await Promise.all(range(3).map(async (j) => [await nudged(j, 1e-4), await nudged(j, -1e-4)]));
  const determinants = range(50).map((i) => {
    const [a, b, c] = sides.map(([up, down]) => range(3).map((k) => (up[k][i] - down[k][i]) / 2e-4));
    return range(3).reduce(
      (sum, k) => sum + a[k] * (b[(k + 1) % 3] * c[(k + 2) % 3] - b[(k + 2) % 3] * c[(k + 1) % 3]),
      0,
    );
  });
  expectAllNear(
    moved.logDensity.map((value) => Math.exp(-value)),
    determinants,
    1e-5,
  );
});
