/** θ ~ N(0, 1) and x ~ N(θ, 1), so the exact posterior is N(x/2, ½). Each case bends it in a known way. */
import * as tf from "@tensorflow/tfjs";
import { expect, test } from "vitest";
import { classifierStatistic, judgeLocal } from "../runtime/checks/local.ts";
import { createGenerator } from "../runtime/generator.ts";
import { fitLocal } from "../training/calibrate/local.ts";
import { rankTruths } from "../training/calibrate/ranks.ts";
import { createRows } from "../training/rows.ts";
import { engine } from "./support/graphs.ts";
import { expectNear, mean, median } from "./support/statistics.ts";

const SD = Math.SQRT1_2;

/** `bend` maps standard normal noise to a standardised draw. `correlation` ties a second parameter's draws to the first's. */
async function checkOf(bend, count, seed, { d = 1, correlation = 0 } = {}) {
  const generator = createGenerator(seed);
  const x = createRows(
    count,
    1,
    generator.normals(count).map((z) => z * Math.SQRT2),
  );
  const theta = createRows(
    count,
    d,
    generator.normals(count * d).map((z, i) => x.data[Math.floor(i / d)] / 2 + SD * z),
  );
  const sample = async (context, { data, dims: [, , draws] }) =>
    data.map((z, i) => {
      const at = context.data[Math.floor(i / (d * draws))];
      const tied =
        Math.floor(i / draws) % d === 0 ? z : correlation * data[i - draws] + Math.sqrt(1 - correlation ** 2) * z;
      return at / 2 + SD * bend(tied, at);
    });
  const local = await fitLocal(engine, x, x, await rankTruths({ sample }, d, x, theta, seed, {}), seed);
  return (at) => {
    const { tilt, leverage } = local.classify(tf.tensor([[at]]), tf.tensor([[at]]));
    return judgeLocal(tilt.dataSync(), leverage.dataSync()[0], local.nulls, ["a", "b"].slice(0, d));
  };
}

async function repeated(times, make) {
  const checks = [];
  for (let seed = 1; seed <= times; seed++) checks.push(await make(seed));
  return checks;
}

test.each([
  [0.5, 0.0468],
  [0.8, 0.0077],
  [1, 0],
  [1.5, 0.0447],
  [2, 0.1008],
])("the optimal classifier's statistic at σ = %f is %f", (sigma, expected) => {
  const generator = createGenerator(1);
  const probabilities = Array.from({ length: 100_000 }, () => {
    const radius = generator.normal() ** 2 + generator.normal() ** 2;
    return 1 / (1 + Math.exp(((sigma ** 2 - 1) * radius) / 2) / sigma ** 2);
  });
  expectNear(classifierStatistic(probabilities), expected, 0.002);
});

test("on the exact posterior, p-values are uniform and the verdict is quiet", async () => {
  const findings = (await repeated(60, (seed) => checkOf((z) => z, 2000, seed))).map((check) => check(1));
  const pValues = findings.map(({ figures }) => figures.pValue);
  expectNear(mean(pValues), 0.5, 3.5 / Math.sqrt(12 * 60));
  // More than 9 of 60 rejections at 5% has probability 0.0007, and more than 4 at 1% has 0.0003.
  expect(pValues.filter((p) => p <= 0.05).length).toBeLessThanOrEqual(9);
  expect(findings.filter(({ verdict }) => verdict !== "pass").length).toBeLessThanOrEqual(4);
});

test("a shift of one sd is always found, at about its true size, and named", async () => {
  const findings = (await repeated(8, (seed) => checkOf((z) => z + 1, 2000, seed))).map((check) => check(1));
  expectNear(mean(findings.map(({ figures }) => figures.statistic)), 0.051, 0.015);
  for (const { reason, figures } of findings) {
    expect(reason).toMatch(/draws of a are too high/);
    expect(figures.errors).toEqual([{ parameters: ["a"], direction: "too high" }]);
  }
});

test("an error in one region is found there, and not elsewhere", async () => {
  const checks = await repeated(5, (seed) => checkOf((z, x) => (x > 0 ? z + 1 : z), 10_000, seed));
  expect(median(checks.map((check) => check(-1.5).figures.statistic))).toBeLessThan(0.01);
  expect(median(checks.map((check) => check(1.5).figures.statistic))).toBeGreaterThan(0.03);
  expect(checks.map((check) => check(-1.5).verdict)).toEqual(Array(5).fill("pass"));
});

test.each([
  ["half as wide", (z) => z / 2, {}, /too narrow|too concentrated/],
  ["twice as wide", (z) => 2 * z, {}, /too wide|too diffuse/],
  ["the prior", (z, x) => (z - x / 2) / SD, {}, /inaccurate/],
  [
    "right in each marginal but not jointly",
    (z) => z,
    { d: 2, correlation: 0.6 },
    /a and b are too positively correlated/,
  ],
])("a posterior that is %s is flagged", async (_, bend, options, reason) => {
  const finding = (await checkOf(bend, 10_000, 1, options))(1);
  expect(finding.verdict).not.toBe("pass");
  expect(finding.reason).toMatch(reason);
});
