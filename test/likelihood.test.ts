import * as tf from "@tensorflow/tfjs";
import jStat from "jstat";
import { describe, expect, test } from "vitest";
import { range } from "../numerics/rows.ts";
import { buildSchema } from "../problem/define.ts";
import { toGraphInputs } from "../problem/observation.ts";
import { evaluate } from "../runtime/corrections/likelihood.ts";
import { exportLikelihood } from "../training/export/likelihood.ts";
import * as training from "../training/index.ts";
import { engine, runTraced } from "./support/graphs.ts";
import { expectAllNear, expectNear, mean } from "./support/statistics.ts";

const { createRandom, dependent, logDensity, normal, scalar, set, uniform, vector } = training;
const { gammaln } = jStat;
const traced = async (values, build) =>
  (await runTraced({ x: tf.tensor(values) }, ({ x }) => ({ y: build(x) }))).y.data;
const poisson = (n, mu) => n * Math.log(mu) - mu - gammaln(n + 1);

test.each([
  ["normal", [1, 2], [-3, 1, 9], (x) => Math.log(jStat.normal.pdf(x, 1, 2))],
  ["logNormal", [1, 2], [-1, 0.01, 30], (x) => Math.log(jStat.lognormal.pdf(x, 1, 2))],
  ["studentT", [3, 1, 2], [-40, 1, 4], (x) => Math.log(jStat.studentt.pdf((x - 1) / 2, 3) / 2)],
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
  expectNear(mean(masses.map((mass, i) => mass * grid[i])), mean(range(10_000).map(() => prior.sample(random))), 0.07);
});

describe("a traced likelihood", () => {
  const base = {
    name: "traced",
    parameters: {
      mu: normal(0, 1),
      kind: training.categorical(["a", "b"], [1, 3]),
      pair: training.multivariateNormal(
        [0, 1],
        [
          [4, 1],
          [1, 1],
        ],
      ),
    },
    observation: {
      v: vector(2, { optional: true }),
      s: set({ y: scalar({ optional: true }), w: scalar() }, { min: 0, max: 9 }),
    },
    simulate() {},
    logLikelihood: ({ mu }, { v, s }) => ({ v: v.mul(mu), s: { y: s.y.mul(mu), w: s.w.add(mu) } }),
  };
  const exported = (change) => exportLikelihood(buildSchema({ ...base, ...change }));

  test("sums its terms, leaves out gaps and padding, and gives each record's own", async () => {
    const { graph, account } = exported({});
    expect(account).toEqual({ moves: true, leaveOneOut: ["s"] });
    const session = await engine.open(graph);
    const at = (s, records) =>
      evaluate(
        session,
        toGraphInputs(buildSchema(base).observation, { v: [null, 5], s }),
        [2, 1, 0, 1].map((value) => Float32Array.of(value)),
        records,
      );
    const prior = -2 - 1.5 * Math.log(2 * Math.PI) + Math.log(0.75) - 0.5 * Math.log(3);
    const { logJoint, terms } = await at(
      [
        { y: 3, w: 1 },
        { y: null, w: 10 },
      ],
      [0, 1].map((index) => ({ output: "terms_1", index })),
    );
    expectAllNear([logJoint[0], terms[0][0], terms[1][0]], [prior + 10 + 9 + 12, 9, 12], 1e-5);
    expectNear((await at([])).logJoint[0], prior + 10, 1e-5);
  });

  const ordered = { mu: uniform(0, 1), below: dependent(({ mu }) => uniform(0, mu)) };

  test("takes a logPrior for a dependent prior, and then moves no draw", () => {
    expect(exported({ parameters: ordered, logPrior: ({ mu }) => mu.log().neg() }).account.moves).toBe(false);
  });

  test.each([
    [{ parameters: ordered }, /"below" has no density.*logPrior/],
    [{ logLikelihood: ({ mu }) => mu }, /separate terms for v, s\.y/],
    [{ logLikelihood: ({ mu }) => ({ v: mu, s: { y: mu } }) }, /a term for each value of "v"/],
    [{ logLikelihood: ({ mu }) => ({ other: mu }) }, /"other", which is not a field/],
    [{ logLikelihood: () => 3 }, /must give a tensor/],
    [{ logLikelihood: ({ mu }) => mu.dataSync() }, /no values while it is traced/],
    [{ observation: { x: scalar() }, logLikelihood: ({ mu }) => mu.add(mu.squeeze([1])) }, /draws on its first axis/],
  ])("that cannot work is refused: case %#", (change, message) => expect(() => exported(change)).toThrow(message));
});
