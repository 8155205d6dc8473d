import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inverse, Matrix } from "ml-matrix";
import {
  defineProblem,
  logNormal,
  multivariateNormal,
  normal,
  type Prior,
  type Problem,
  type Random,
  solveOde,
  uniform,
  vector,
} from "posterity/training";
import twoMoons from "../models/two-moons/problem.ts";

/** The nine tasks of the benchmark of Lueckmann, Boelts, Greenberg, Gonçalves and Macke (2021). */

const range = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

/** A CSV file of numbers under one header line. */
export function readNumbers(path: string): number[][] {
  const [, ...lines] = readFileSync(path, "utf8").trim().split(/\r?\n/);
  return lines.map((line) => line.split(",").map(Number));
}

function vectorTask(
  name: string,
  prior: Prior<number[]>,
  length: number,
  simulate: (theta: number[], random: Random) => number[],
): Problem {
  return defineProblem({
    name,
    parameters: { theta: prior },
    observation: { x: vector(length) },
    simulate: ({ theta }, random) => ({ x: simulate(theta, random) }),
  });
}

function addNoise(theta: number[], random: Random): number[] {
  return theta.map((mean) => random.normal(mean, Math.sqrt(0.1)));
}

function slcp([meanA, meanB, rootA, rootB, link]: number[], random: Random): number[] {
  const varianceA = rootA ** 4 + 1e-6;
  const varianceB = rootB ** 4 + 1e-6;
  const covariance = Math.tanh(link) * rootA ** 2 * rootB ** 2;
  return range(4).flatMap(() => {
    const a = random.normal(0, Math.sqrt(varianceA));
    const b = random.normal((a * covariance) / varianceA, Math.sqrt(varianceB - covariance ** 2 / varianceA));
    return [meanA + a, meanB + b];
  });
}

function bernoulliGlm(folder: string, raw: boolean): Problem {
  const stimulus = readNumbers(join(folder, "bernoulli-glm", "stimulus.csv")).flat();
  const design = stimulus.map((_, t) => [1, ...range(9).map((lag) => stimulus[t - lag] ?? 0)]);
  const difference = new Matrix(range(9).map((i) => range(9).map((j) => Number(i === j) - Number(i === j + 1))));
  const smoother = difference.mmul(difference).add(Matrix.diag(range(9).map((i) => Math.sqrt(i / 9))));
  const precision = Matrix.zeros(10, 10).set(0, 0, 0.5).setSubMatrix(smoother.transpose().mmul(smoother), 1, 1);
  const prior = multivariateNormal(Array(10).fill(0), inverse(precision).to2DArray());
  return vectorTask(raw ? "bernoulli-glm-raw" : "bernoulli-glm", prior, raw ? 100 : 10, (theta, random) => {
    const logits = design.map((row) => row.reduce((sum, value, j) => sum + value * theta[j], 0));
    const spikes = logits.map((logit) => random.bernoulli(1 / (1 + Math.exp(-logit))));
    return raw ? spikes : range(10).map((j) => spikes.reduce((sum, spike, t) => sum + spike * design[t][j], 0));
  });
}

const sir = defineProblem({
  name: "sir",
  parameters: { beta: logNormal(Math.log(0.4), 0.5), gamma: logNormal(Math.log(0.125), 0.2) },
  observation: { x: vector(10) },
  simulate: ({ beta, gamma }, random) => {
    const people = 1e6;
    const states = solveOde(
      (_, [s, i]) => [(-beta * s * i) / people, (beta * s * i) / people - gamma * i],
      [people - 1, 1],
      range(10).map((k) => 17 * k),
    );
    return { x: states.map(([, infected]) => random.binomial(1000, Math.max(0, infected / people))) };
  },
});

const lotkaVolterra = defineProblem({
  name: "lotka-volterra",
  parameters: {
    alpha: logNormal(-0.125, 0.5),
    beta: logNormal(-3, 0.5),
    gamma: logNormal(-0.125, 0.5),
    delta: logNormal(-3, 0.5),
  },
  observation: { x: vector(20) },
  simulate: ({ alpha, beta, gamma, delta }, random) => {
    // Solved for the logarithms, which stay accurate when a population all but vanishes.
    const states = solveOde(
      (_, [prey, predators]) => [alpha - beta * Math.exp(predators), delta * Math.exp(prey) - gamma],
      [Math.log(30), 0],
      range(10).map((k) => 2.1 * k),
      { absoluteTolerance: 1e-6 },
    );
    const read = (log: number): number =>
      random.logNormal(Math.min(Math.log(1e4), Math.max(Math.log(1e-10), log)), 0.1);
    return { x: [0, 1].flatMap((species) => states.map((state) => read(state[species]))) };
  },
});

export const TASKS: Record<string, (folder: string) => Problem> = {
  "two-moons": () => twoMoons,
  "gaussian-mixture": () =>
    vectorTask("gaussian-mixture", vector(2, uniform(-10, 10)), 2, (theta, random) => {
      const sd = random.bernoulli(0.5) ? 1 : 0.1;
      return theta.map((mean) => random.normal(mean, sd));
    }),
  "gaussian-linear": () => vectorTask("gaussian-linear", vector(10, normal(0, Math.sqrt(0.1))), 10, addNoise),
  "gaussian-linear-uniform": () => vectorTask("gaussian-linear-uniform", vector(10, uniform(-1, 1)), 10, addNoise),
  slcp: () => vectorTask("slcp", vector(5, uniform(-3, 3)), 8, slcp),
  "bernoulli-glm": (folder) => bernoulliGlm(folder, false),
  "bernoulli-glm-raw": (folder) => bernoulliGlm(folder, true),
  sir: () => sir,
  "lotka-volterra": () => lotkaVolterra,
};
