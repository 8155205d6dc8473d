import * as tf from "@tensorflow/tfjs";
import { expect, test } from "vitest";
import { getColumn } from "../../numerics/rows.ts";
import { buildSchema } from "../../problem/define.ts";
import { enumerateAssignments } from "../../problem/factors/assignments.ts";
import { evaluateLikelihood } from "../../runtime/corrections/likelihood.ts";
import { exportLikelihood } from "../../training/export/likelihood.ts";
import { defineDensity, logDensity, scalar, vector } from "../../training/index.ts";
import { simulate } from "../../training/simulate/simulate.ts";
import { engine } from "../support/graphs.ts";
import { expectAllNear, expectNear, kolmogorov, mean, sd } from "../support/statistics.ts";

const declare = (parameters, factors, observation = { a: scalar() }) =>
  defineDensity({ name: "density", parameters, observation, factors });
const drawn = (problem, count) => simulate(problem, { count, seed: 1, purpose: "fit" });

test.each([
  [["x", "y"], [["x"], ["y"], ["xy"]], 2],
  [["x", "y", "z"], [["xy"], ["xz"], ["yz"]], 0],
  [["m", "t", "h"], [["m"], ["t", "t"], ["hmt", "h"]], 1],
  [["b", "c", "d", "e"], [["be", "b"], ["c"], ["d"], ["de"], ["cde"]], 2],
])("the factor graph over %j has its known number of assignments", (variables, factors, count) => {
  const shapes = factors.map(([own, subject]) => ({ name: own, variables: [...own], subject }));
  expect([...enumerateAssignments(variables, shapes)]).toHaveLength(count);
});

const schools = declare(
  { theta: { length: 8 }, mu: {}, tau: { low: 0 } },
  {
    data: ({ y, theta }) => logDensity.normal(y, theta, 1),
    effects: ({ theta, mu, tau }) => logDensity.normal(theta, mu, tau),
    pull: ({ mu }) => mu.sub(1).square().neg(),
    spread: ({ tau }) => logDensity.normal(tau, 1, 1),
  },
  { y: vector(8) },
);

test("the derived simulator has the eight schools' exact moments, in whatever order they are declared", async () => {
  const { theta, x } = await drawn(schools, 20_000);
  const [mu, tau, first, second] = [getColumn(theta, 8), getColumn(theta, 9), getColumn(x, 0), getColumn(x, 1)];
  expect(tau.every((value) => value >= 0)).toBe(true);
  // Four standard errors of each.
  expectAllNear([mean(mu), sd(mu) ** 2, mean(tau)], [1, 0.5, 1.288], 0.022);
  expectAllNear(
    [mean(first), sd(first) ** 2, mean(first.map((value, i) => (value - 1) * (second[i] - 1)))],
    [1, 3.788, 0.5],
    0.12,
  );
});

test("the derived prior and likelihood are the normalised densities", async () => {
  const graph = await engine.open(exportLikelihood(buildSchema(schools)).graph);
  const inputs = { observation: { data: new Float32Array(8).fill(2), dims: [1, 8] } };
  const points = [...Array(8).fill([1, 1]), [1, 1], [2, -1]].map((each) => Float32Array.from(each));
  const half = Math.log(2 * Math.PI) / 2;
  const exact =
    -Math.log(Math.PI) / 2 + (-half - 0.5 - Math.log(0.841345)) + 8 * (-half - Math.log(2)) + 8 * (-half - 0.5);
  const { logJoint } = await evaluateLikelihood(graph, inputs, points);
  expectNear(logJoint[0], exact, 0.005);
  expect(logJoint[1]).toBe(-Infinity);
});

test("of two assignments, the one whose integrals are constant is found", async () => {
  const positive = { low: 0 };
  const factors = {
    datum: ({ a, b }) => logDensity.normal(a, b, 1),
    A: ({ b, e }) => logDensity.normal(b, 1, e),
    B: ({ c }) => c.square().neg(),
    C: ({ d }) => d.square().neg(),
    D: ({ d, e }) =>
      d
        .log()
        .sub(e.log().mul(3))
        .sub(Math.log(2 * Math.PI))
        .mul(0.5),
    E: ({ c, d, e }) => d.mul(e.sub(c).square()).div(c.square().mul(e).mul(-2)),
  };
  const parameters = { b: {}, c: positive, d: positive, e: positive };
  const problem = declare(parameters, factors);
  expect(problem.parameters.e.label).toBe('the factors "D", "E"');
  const { theta } = await drawn(problem, 600);
  const [c, d, e] = [1, 2, 3].map((j) => getColumn(theta, j));
  // For an inverse Gaussian this is a squared standard normal.
  const roots = e.map((value, i) => Math.sqrt((d[i] * (value - c[i]) ** 2) / (c[i] ** 2 * value)));
  expect(kolmogorov(roots, (z) => tf.erf(z / Math.SQRT2).dataSync()[0])).toBeLessThan(2.2);
  expect(() => declare(parameters, { ...factors, D: ({ e }) => e.log().mul(-1.5) })).toThrow(
    /No simulator can be derived/,
  );
});

const datum = ({ a, x }) => logDensity.normal(a, x, 1);
const pair = (a, b) => (values) => values[a].sub(values[b]).square().neg();
const root = ({ x }) => logDensity.normal(x, 0, 1);

test.each([
  [
    "a cycle",
    { x: {}, y: {}, z: {}, w: {} },
    { f: pair("x", "y"), g: pair("x", "z"), h: pair("y", "z"), k: pair("w", "x") },
    /factors "f", "g", "h" leave no/,
  ],
  [
    "a missing constant",
    { x: {}, y: {} },
    { root, trap: ({ x, y }) => y.square().mul(x.exp()).div(-2) },
    /"trap" has an integral that changes with x/,
  ],
  [
    "a bound that cuts a child",
    { x: {}, y: { low: 0 } },
    { root, cut: ({ x, y }) => logDensity.normal(y, x, 1) },
    /"cut" has an integral that changes with x/,
  ],
  ["an improper prior", { x: {} }, { flat: ({ x }) => x.mul(0) }, /"flat" has no finite integral/],
  ["no prior", { x: {} }, {}, /No factor gives x a distribution/],
  [
    "linked elements",
    { x: {}, v: { length: 2 } },
    { root, link: ({ v }) => v.square().sum(1).add(v.sum(1).square()).neg() },
    /elements of v depend on each other in "link"/,
  ],
  ["a misspelt name", { x: {} }, { root: ({ X }) => X }, /factor "root" cannot be used. "X" is no parameter/],
  ["a prior among the parameters", { x: { kind: "prior" } }, { root }, /belongs among the factors/],
])("%s is refused, and the factors at fault are named", (_, parameters, factors, message) => {
  expect(() => declare(parameters, { datum, ...factors })).toThrow(message);
});

test("a named prior may carry a further term, and counts are drawn as counts", async () => {
  const problem = declare(
    { x: {} },
    { root, pull: ({ x }) => x.sub(2).square().div(-2), data: ({ a, x }) => logDensity.poisson(a, x.exp()) },
  );
  const { theta, x } = await drawn(problem, 4000);
  expectAllNear([mean(theta.data), sd(theta.data)], [1, Math.SQRT1_2], 0.045);
  expect(x.data.every(Number.isInteger)).toBe(true);
});
