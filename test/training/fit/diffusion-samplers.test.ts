import { expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { ancestral, cosineSchedule, deterministic } from "../../../training/fit/estimators/diffusion-samplers.ts";
import { normals, runTraced } from "../../support/graphs.ts";
import { expectNear, mean, sd } from "../../support/statistics.ts";

const DRAWS = 50_000;
const linear = Array.from({ length: 100 }, (_, t) => 0.001 + (0.199 * t) / 99);

/** The exact velocity where the parameter is N(m, v). */
const exact = (m, v) => (theta, angle) => {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return theta
    .sub(cos * m)
    .mul((sin * cos * (1 - v)) / (cos * cos * v + sin * sin))
    .sub(sin * m);
};

async function drawWith(sampler, velocity) {
  const noise = normals(createGenerator(1), [sampler.noise, DRAWS]);
  return (await runTraced({ noise }, (inputs) => ({ draws: sampler.run(velocity, inputs.noise) }))).draws.data;
}

// Four standard errors of the mean or the variance of 50,000 draws are 0.013.
test.each([
  ["ancestral, linear", ancestral(linear), 0.507],
  ["ancestral, cosine", ancestral(cosineSchedule(100)), 0.5],
  ["deterministic", deterministic(20), 0.5],
])("the %s sampler recovers a Gaussian from its exact denoiser", async (_, sampler, variance) => {
  const draws = await drawWith(sampler, exact(1, 0.5));
  expectNear(mean(draws), 1, 0.015);
  expectNear(sd(draws) ** 2, variance, 0.015);
});

test("guidance shifts and narrows the posterior, which is why none is offered", async () => {
  const draws = await drawWith(ancestral(linear), (theta, angle) =>
    exact(1, 0.5)(theta, angle).mul(2).sub(exact(0, 1)(theta, angle)),
  );
  expectNear(mean(draws), 1.505, 0.015);
  expectNear(sd(draws) ** 2, 0.298, 0.015);
  expect(draws.filter((value) => value < 1).length / DRAWS).toBeLessThan(0.25);
});
