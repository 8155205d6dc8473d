import { describe, expect, test } from "vitest";
import { buildSchema } from "../../../problem/define.ts";
import * as p from "../../../problem/index.ts";
import { FILES } from "../../../runtime/bundle/names.ts";
import { nodeEngine } from "../../../runtime/node.ts";
import { testBalance } from "../../../training/check/detailed-balance.ts";
import { readBalance } from "../../../training/check/sections/likelihood.ts";
import { exportLikelihood } from "../../../training/export/likelihood.ts";
import { describeSchema } from "../../../training/problem/describe.ts";
import { Simulator } from "../../../training/simulate/simulator.ts";

const { logDensity } = p;
const RUNS = 2500;

async function judge(definition, runs = RUNS) {
  const problem = p.defineProblem({ name: "balance", observation: { y: p.scalar() }, ...definition });
  const schema = buildSchema(problem);
  const simulator = new Simulator({ problem }, { workers: 1, maxFailures: 0.9 }, 1);
  const pairs = await simulator.gather({ purpose: "check" }, runs).finally(() => simulator.close());
  const { graph, account } = exportLikelihood(schema);
  const bundle = { manifest: describeSchema(schema), files: { [FILES.likelihood]: graph } };
  const balance = await testBalance(await nodeEngine(), bundle as never, [pairs], {});
  return readBalance(balance as never, simulator.tally.failed > 0 || !account.moves);
}

const located = (prior: p.Prior<number>) => (factor: number) => ({
  parameters: { mu: prior },
  simulate: ({ mu }, random) => ({ y: random.normal(mu, 1) }),
  logLikelihood: ({ mu }, { y }) => logDensity.normal(y, mu, factor),
});

/** Each takes the factor by which its likelihood's sd is off. */
const PROBLEMS = {
  "a prior narrower than the noise": located(p.uniform(0, 2)),
  "a prior far wider than the noise": located(p.uniform(-3000, 3000)),
  "an integer": located(p.integer(0, 8)),
  "no normalising constant": (factor) => ({
    ...located(p.normal(0, 3))(factor),
    logLikelihood: ({ mu }, { y }) => mu.sub(y).div(factor).square().mul(-0.5),
  }),
  "hard edges and no gradient": (factor) => ({
    parameters: { mu: p.normal(0, 3) },
    simulate: ({ mu }, random) => ({ y: random.uniform(mu - 1, mu + 1) }),
    logLikelihood: ({ mu }, { y }) => logDensity.uniform(y, mu.sub(factor), mu.add(factor)),
  }),
  "a set with a scale over four decades": (factor) => ({
    parameters: { mu: p.normal(0, 1), sigma: p.logUniform(0.01, 100) },
    observation: { rows: p.set({ y: p.scalar() }, { min: 1, max: 12 }) },
    simulate: ({ mu, sigma }, random, { sizes }) => ({
      rows: Array.from({ length: sizes.rows }, () => ({ y: random.normal(mu, sigma) })),
    }),
    logLikelihood: ({ mu, sigma }, { rows }) => logDensity.normal(rows.y, mu, sigma.mul(factor)),
  }),
  "runs that fail over a slanted half of the prior": (factor) => ({
    parameters: { a: p.normal(0, 1), b: p.normal(0, 1) },
    observation: { y: p.scalar(), z: p.scalar() },
    simulate: ({ a, b }, random) => ({ y: a + b > 0.5 ? Number.NaN : random.normal(a, 1), z: random.normal(b, 1) }),
    logLikelihood: ({ a, b }, { y, z }) => ({ y: logDensity.normal(y, a, factor), z: logDensity.normal(z, b, 1) }),
  }),
};

describe.each(Object.entries(PROBLEMS))("with %s", (_, define) => {
  test.each([
    [1, "pass"],
    [0.8, "fail"],
    [1.2, "fail"],
  ])("a likelihood with %f times the sd gets %s", async (factor, status) => {
    expect((await judge(define(factor))).status).toBe(status);
  });
});

test.each([
  [
    "counts",
    {
      parameters: { rate: p.gamma(0.5, 0.1) },
      simulate: ({ rate }, random) => ({ y: random.poisson(rate) }),
      logLikelihood: ({ rate }, { y }) => logDensity.poisson(y, rate),
    },
  ],
  [
    "categories that are rarely confused",
    {
      parameters: { kind: p.categorical(["a", "b", "c"]) },
      simulate: ({ kind }, random) => ({ y: random.normal(7 * "abc".indexOf(kind), 1) }),
      logLikelihood: ({ kind }, { y }) => logDensity.normal(y, kind.mul(7), 1),
    },
  ],
  [
    "runs that fail for their outcome",
    {
      ...located(p.normal(0, 1))(1),
      simulate({ mu }, random) {
        const y = random.normal(mu, 1);
        return { y: y > 0.5 ? Number.NaN : y };
      },
    },
  ],
  [
    "low counts, and runs that fail over a slanted half of the prior",
    {
      parameters: { rate: p.gamma(0.5, 0.5), other: p.uniform(0, 1) },
      simulate: ({ rate, other }, random) => ({ y: rate < other / 2 ? Number.NaN : random.poisson(rate) }),
      logLikelihood: ({ rate }, { y }) => logDensity.poisson(y, rate),
    },
  ],
  [
    "a logPrior that leaves out a moving bound",
    {
      parameters: { a: p.uniform(0, 1), b: p.dependent(({ a }) => p.uniform(a, a + 1)) },
      simulate: ({ b }, random) => ({ y: random.normal(b, 0.3) }),
      logLikelihood: ({ b }, { y }) => logDensity.normal(y, b, 0.3),
      logPrior: ({ a }) => a.mul(0),
    },
  ],
])("a right likelihood passes with %s", async (_, definition) => {
  expect((await judge(definition)).status).toBe("pass");
});

test.each([
  [{ logLikelihood: ({ mu }, { y }) => logDensity.normal(y, mu, 0.8) }, /too narrow in mu.*Mend logLikelihood/],
  [{ logLikelihood: ({ mu }, { y }) => logDensity.normal(y, mu.add(0.3), 1) }, /puts mu too low.*Mend logLikelihood/],
  [{ logLikelihood: ({ mu }, { y }) => logDensity.normal(y, mu.mul(1.1), 1) }, /mu too near the middle/],
  [{ logPrior: ({ mu }) => logDensity.normal(mu, 0, 1.5) }, /logPrior is wrong/],
  [
    {
      parameters: { sigma: p.uniform(0.5, 2) },
      simulate: ({ sigma }, random) => ({ y: random.normal(0, sigma) }),
      logLikelihood: ({ sigma }, { y }) => y.div(sigma).square().mul(-0.5),
    },
    /puts sigma too high.*Mend logLikelihood/,
  ],
])("mistake %# fails, and the reading names it", async (mistake, reading) => {
  const read = await judge({ ...located(p.normal(0, 3))(1), ...mistake }, 1500);
  expect(read).toMatchObject({ status: "fail", reading: expect.stringMatching(reading) });
});

test("too few runs to see an sd that is 20% off are said to be so", async () => {
  expect((await judge(located(p.normal(0, 3))(1), 50)).reading).toMatch(/could miss an sd that is 20% off/);
});
