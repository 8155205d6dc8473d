import * as tf from "@tensorflow/tfjs";
import jStat from "jstat";
import { test } from "vitest";
import { range } from "../../numerics/rows.ts";
import * as training from "../../training/index.ts";
import { runTraced } from "../support/graphs.ts";
import { expectAllNear, expectNear, mean, sd } from "../support/statistics.ts";

const { createRandom, logDensity } = training;
const { gammaln } = jStat;
const traced = async (values, build) =>
  (await runTraced({ x: tf.tensor(values) }, ({ x }) => ({ y: build(x) }))).y.data;
const poisson = (n, mu) => n * Math.log(mu) - mu - gammaln(n + 1);

test.each([
  ["normal", [1, 2], [-3, 1, 9], (x) => Math.log(jStat.normal.pdf(x, 1, 2))],
  ["logNormal", [1, 2], [-1, 0.01, 30], (x) => Math.log(jStat.lognormal.pdf(x, 1, 2))],
  ["studentT", [3, 1, 2], [-40, 1, 4], (x) => Math.log(jStat.studentt.pdf((x - 1) / 2, 3) / 2)],
  ["cauchy", [1, 2], [-1e6, 1, 4], (x) => Math.log(jStat.cauchy.pdf(x, 1, 2))],
  ["halfCauchy", [2], [-1, 0, 1e6], (x) => (x < 0 ? -Infinity : Math.log(2 * jStat.cauchy.pdf(x, 0, 2)))],
  ["halfNormal", [2], [-1, 0, 9], (x) => (x < 0 ? -Infinity : Math.log(2 * jStat.normal.pdf(x, 0, 2)))],
  ["uniform", [1, 5], [0, 2], (x) => (x > 1 ? -Math.log(4) : -Infinity)],
  ["exponential", [3], [-1, 0, 2], (x) => Math.log(jStat.exponential.pdf(x, 3))],
  ["gamma", [0.5, 3], [-1, 0.01, 4], (x) => Math.log(jStat.gamma.pdf(x, 0.5, 1 / 3))],
  ["beta", [0.5, 30], [0.001, 0.4, 2], (x) => Math.log(jStat.beta.pdf(x, 0.5, 30))],
  ["poisson", [2.5], [0, 1, 40], (n) => poisson(n, 2.5)],
  ["poisson", [3000], [2900, 3000], (n) => poisson(n, 3000)],
  ["bernoulli", [0.2], [0, 1], (x) => Math.log(x ? 0.2 : 0.8)],
  ["binomial", [50, 0.1], [0, 7, 50], (k) => jStat.combinationln(50, k) + k * Math.log(0.1) + (50 - k) * Math.log(0.9)],
  ["negativeBinomial", [20, 0.5], [0, 3, 300], (n) => Math.log(n + 1) + 2 * Math.log(1 / 11) + n * Math.log(10 / 11)],
  ["negativeBinomial", [200, 1e-9], [170, 200], (n) => poisson(n, 200)],
])("logDensity.%s%j is exact to float32", async (name, parameters, values, exact) => {
  expectAllNear(await traced(values, (x) => logDensity[name](x, ...parameters)), values.map(exact), 2e-4);
});

test.each([
  ["uniform", [1, 3]],
  ["normal", [1, 2]],
  ["truncatedNormal", [0, 1, { low: 2 }]],
  ["truncatedNormal", [0, 1, { low: -1, high: 0.5 }]],
  ["logNormal", [0, 0.3]],
  ["logUniform", [1, 10]],
  ["exponential", [2]],
  ["gamma", [3, 2]],
  ["beta", [2, 5]],
  ["integer", [2, 6]],
  ["poisson", [3]],
  ["binomial", [7, 0.3]],
  ["bernoulli", [0.3]],
  ["negativeBinomial", [2, 0.3]],
])("the prior %s%j has a density that sums to 1 and has its draws' mean", async (name, parameters) => {
  const prior = training[name](...parameters);
  const step = prior.support.integer ? 1 : 0.002;
  const grid = range(40 / step).map((k) => -12 + (prior.support.integer ? k : (k + 0.5) * step));
  const masses = (await traced(grid, (x) => prior.logProb(x).add(x.zerosLike()))).map(
    (value) => Math.exp(value) * grid.length * step,
  );
  expectNear(mean(masses), 1, 2e-3);
  const random = createRandom(1);
  const draws = range(10_000).map(() => prior.sample(random));
  // Three and a half standard errors of the draws' mean.
  expectNear(mean(masses.map((mass, i) => mass * grid[i])), mean(draws), Math.min(0.07, (3.5 * sd(draws)) / 100));
});
