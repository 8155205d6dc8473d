import fc from "fast-check";
import jStat from "jstat";
import { describe, expect, test } from "vitest";
import * as training from "../../training/index.ts";
import { expectNear, kolmogorov, mean } from "../support/statistics.ts";

const { createRandom } = training;
const N = 20_000;
const phi = (z) => jStat.normal.cdf(z, 0, 1);
const truncated = (low, high) => (x) => (phi(-low) - phi(-x)) / (phi(-low) - phi(-high));

const CONTINUOUS = [
  ["uniform", [-2, 3], (x) => (x + 2) / 5],
  ["normal", [1, 2], (x) => phi((x - 1) / 2)],
  ["truncatedNormal", [0, 1, { low: -1 }], truncated(-1, 40)],
  ["truncatedNormal", [0, 1, { low: -0.3, high: 0.9 }], truncated(-0.3, 0.9)],
  ["truncatedNormal", [0, 1, { low: 4 }], truncated(4, 40)],
  ["truncatedNormal", [0, 1, { low: 3, high: 3.2 }], truncated(3, 3.2)],
  ["truncatedNormal", [0, 1, { high: -1 }], truncated(-40, -1)],
  ["logNormal", [0.5, 0.7], (x) => phi((Math.log(x) - 0.5) / 0.7)],
  ["logUniform", [1e-3, 10], (x) => Math.log(x / 1e-3) / Math.log(1e4)],
  ["exponential", [5], (x) => 1 - Math.exp(-5 * x)],
  ["gamma", [0.3, 2], (x) => jStat.gamma.cdf(x, 0.3, 0.5)],
  ["gamma", [7, 0.5], (x) => jStat.gamma.cdf(x, 7, 2)],
  ["beta", [0.5, 3], (x) => jStat.beta.cdf(x, 0.5, 3)],
];
const DISCRETE = [
  ["poisson", [0.7], (k) => 1 - jStat.lowRegGamma(k + 1, 0.7)],
  ["poisson", [300], (k) => 1 - jStat.lowRegGamma(k + 1, 300)],
  ["binomial", [12, 0.3], (k) => jStat.binomial.cdf(k, 12, 0.3)],
  ["binomial", [1000, 0.4], (k) => jStat.ibeta(0.6, 1000 - k, k + 1)],
  ["integer", [-2, 2], (k) => (k + 3) / 5],
  [
    "categorical",
    [
      [0, 1, 2],
      [1, 0, 3],
    ],
    (k) => (k < 2 ? 0.25 : 1),
  ],
  ["bernoulli", [0.2], (k) => (k < 1 ? 0.8 : 1)],
  ["negativeBinomial", [20, 0.5], (k) => jStat.ibeta(1 / 11, 2, k + 1)],
];

describe("random numbers", () => {
  test.each([...CONTINUOUS, ...DISCRETE])("%s(%j) follows its distribution", (name, args, cdf) => {
    const random = createRandom(1);
    expect(
      kolmogorov(
        Array.from({ length: N }, () => random[name](...args)),
        cdf,
      ),
    ).toBeLessThan(2.2);
  });

  test.each(CONTINUOUS)("the prior %s(%j) follows it too, inside its support", (name, args, cdf) => {
    const [prior, random] = [training[name](...args), createRandom(2)];
    const values = Array.from({ length: N }, () => prior.sample(random));
    expect(kolmogorov(values, cdf)).toBeLessThan(2.2);
    expect(values.every((value) => value >= prior.support.low && value <= prior.support.high)).toBe(true);
  });

  test("a multivariate normal has its covariance", () => {
    const random = createRandom(4);
    const products = Array.from({ length: N }, () =>
      random.multivariateNormal(
        [1, -1],
        [
          [2, 0.9],
          [0.9, 1],
        ],
      ),
    ).map(([a, b]) => (a - 1) * (b + 1));
    expectNear(mean(products), 0.9, 4 * Math.sqrt((2 + 0.81) / N));
  });

  test("a truncated normal stays in any window", () => {
    const window = fc.tuple(
      fc.double({ min: -200, max: 200, noNaN: true }),
      fc.double({ min: 1e-6, max: 50, noNaN: true }),
    );
    const random = createRandom(5);
    const holds = ([low, width]) => {
      const value = random.truncatedNormal(0, 1, { low, high: low + width });
      return value >= low && value <= low + width;
    };
    fc.assert(fc.property(window, holds), { seed: 1, numRuns: 500 });
  });

  test("bad arguments are refused by name", () => {
    expect(() => createRandom(1).poisson(Number.NaN)).toThrow(/poisson: mean/);
    expect(() => createRandom(1).binomial(2.5, 0.5)).toThrow(/binomial: n/);
    expect(() => training.uniform(2, 1)).toThrow(/low must be below high/);
    expect(() =>
      training.multivariateNormal(
        [0, 0],
        [
          [1, 2],
          [2, 1],
        ],
      ),
    ).toThrow(/positive definite/);
  });
});
