import * as tf from "@tensorflow/tfjs";
import jStat from "jstat";
import { describe, expect, test } from "vitest";
import { range } from "../../numerics/rows.ts";
import {
  cauchy,
  circular,
  createRandom,
  defineProblem,
  dependent,
  dirichlet,
  exponential,
  fromQuantile,
  halfCauchy,
  halfNormal,
  integer,
  normal,
  ordered,
  scalar,
  studentT,
  uniform,
  vector,
} from "../../training/index.ts";
import { runTraced } from "../support/graphs.ts";
import { expectAllNear, expectNear, kolmogorov } from "../support/statistics.ts";

const draw = (prior, count = 4000, random = createRandom(1)) => range(count).map(() => prior.sample(random));
const logProbs = async (prior, rows) =>
  (await runTraced({ x: tf.tensor(rows.map((row) => [row].flat())) }, ({ x }) => ({ y: prior.logProb(x).sum(1) }))).y
    .data;
const weibull = (share) => 2 * (-Math.log1p(-share)) ** (1 / 1.5);

describe.each([
  ["halfNormal", halfNormal(2), (x) => 2 * jStat.normal.cdf(x, 0, 2) - 1],
  ["cauchy", cauchy(1, 2), (x) => jStat.cauchy.cdf(x, 1, 2)],
  ["halfCauchy", halfCauchy(2), (x) => 2 * jStat.cauchy.cdf(x, 0, 2) - 1],
  ["studentT", studentT(3, 1, 2), (x) => jStat.studentt.cdf((x - 1) / 2, 3)],
  ["circular", circular(-180, 180), (x) => (x + 180) / 360],
  ["fromQuantile", fromQuantile(weibull, { low: 0 }), (x) => jStat.weibull.cdf(x, 2, 1.5)],
])("%s", (_, prior, cdf) => {
  test("draws from its distribution", () => expect(kolmogorov(draw(prior), cdf)).toBeLessThan(2.2));

  test("has the slope of that distribution as its density, rescaled or not", async () => {
    const values = draw(prior, 40);
    const exact = values.map((x) => Math.log((cdf(x + 1e-3) - cdf(x - 1e-3)) / 2e-3));
    expectAllNear(await logProbs(prior, values), exact, 0.01);
    const rescaled = await logProbs(
      prior.rescale({ offset: [0], scale: [8] }),
      values.map((x) => x / 8),
    );
    expectAllNear(
      rescaled,
      exact.map((log) => log + Math.log(8)),
      0.01,
    );
  });
});

describe("a quantile function", () => {
  test("with a step and a gap in its density keeps both", async () => {
    const prior = fromQuantile((u) => (u < 0.3 ? u / 0.3 : u < 0.45 ? 1 + (u - 0.3) / 0.15 : 5 + (u - 0.45) / 0.55));
    const logs = await logProbs(prior, [0.01, 0.99, 1.01, 1.99, 5.01, 5.99, 3, -0.01, 6.01]);
    expectAllNear(logs.slice(0, 6), [0.3, 0.3, 0.15, 0.15, 0.55, 0.55].map(Math.log), 0.01);
    expect(logs[6]).toBeLessThan(-8);
    expect([...logs.slice(7)]).toEqual([-Infinity, -Infinity]);
  });

  test("with heavy tails has a density far out in them", async () => {
    const values = [-1e5, -30, 0, 2, 1e3];
    const logs = await logProbs(
      fromQuantile((u) => Math.tan(Math.PI * (u - 0.5))),
      values,
    );
    for (const [i, x] of values.entries()) expectNear(logs[i], Math.log(jStat.cauchy.pdf(x, 0, 1)), 0.03);
  });

  test("with a point mass has no density, and with whole values is an integer", () => {
    expect(fromQuantile((u) => Math.max(0, u - 0.2)).logProb).toBeUndefined();
    expect(fromQuantile((u) => Math.floor(5 * u)).support.integer).toBe(true);
  });
});

describe("a Dirichlet prior", () => {
  test("has beta marginals", () => {
    const draws = draw(dirichlet([0.5, 2, 4]));
    for (const [k, weight] of [0.5, 2, 4].entries())
      expect(
        kolmogorov(
          draws.map((shares) => shares[k]),
          (x) => jStat.beta.cdf(x, weight, 6.5 - weight),
        ),
      ).toBeLessThan(2.2);
  });

  test("gives positive shares that sum to 1, at any weights", () => {
    const random = createRandom(2);
    for (let i = 0; i < 500; i++) {
      const shares = random.dirichlet(range(random.integer(2, 9)).map(() => random.logUniform(1e-4, 1e4)));
      expect(Math.fround(Math.min(...shares))).toBeGreaterThan(0);
      expectNear(jStat.sum(shares), 1, 1e-11);
    }
  });

  test("has a density on the simplex alone", async () => {
    const logs = await logProbs(dirichlet([1, 2, 3]), [
      [0.2, 0.3, 0.5],
      [0.2, 0.3, 0.6],
      [-0.1, 0.6, 0.5],
    ]);
    expectAllNear(logs, [Math.log(60 * 0.3 * 0.25), -Infinity, -Infinity], 1e-4);
  });
});

test("an ordered prior has the order statistics' laws, and n! times the density where it ascends", async () => {
  const draws = draw(ordered(3, uniform(0, 1)));
  for (const k of range(3))
    expect(
      kolmogorov(
        draws.map((values) => values[k]),
        (x) => jStat.beta.cdf(x, k + 1, 3 - k),
      ),
    ).toBeLessThan(2.2);
  const logs = await logProbs(ordered(3, exponential(1)), [
    [1, 2, 10],
    [2, 1, 10],
    [-1, 2, 10],
  ]);
  expectAllNear(logs, [Math.log(6) - 13, -Infinity, -Infinity], 1e-5);
});

test.each([
  [() => circular(1, 1), /circular: low must be below high/],
  [() => circular(0, Infinity), /circular: high must be a finite/],
  [() => dirichlet([1]), /list of 2 or more/],
  [() => dirichlet([1, 0]), /each weight must be finite and above 0/],
  [() => ordered(1, normal(0, 1)), /2 or more/],
  [() => ordered(2, integer(0, 5)), /one real number.*integer\(0, 5\)/],
  [() => ordered(2, circular(0, 1)), /one real number/],
  [() => ordered(2, vector(2, normal(0, 1)) as never), /one real number/],
  [() => ordered(2, undefined as never), /one real number/],
  [() => halfCauchy(0), /halfCauchy: scale/],
  [() => studentT(0, 0, 1), /studentT: degrees/],
  [() => fromQuantile((u) => 1 - u), /must rise/],
  [() => fromQuantile((u) => u - 0.5, { low: 0 }), /from 0 to Infinity/],
  [() => fromQuantile(() => Number.NaN), /finite number/],
  [() => fromQuantile([1, 2] as never), /must be a function/],
  [
    () =>
      defineProblem({
        name: "moving",
        parameters: { end: uniform(1, 2), times: dependent(({ end }) => ordered(2, uniform(0, end))) },
        observation: { y: scalar() },
        simulate: () => ({ y: 0 }),
      }),
    /"times".*cannot depend on earlier/,
  ],
])("a bad declaration is refused: %#", (declare, message) => expect(declare).toThrow(message));
