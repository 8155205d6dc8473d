import jStat from "jstat";
import { describe, expect, test } from "vitest";
import { range } from "../../numerics/rows.ts";
import { logGamma } from "../../numerics/special.ts";
import { buildSchema } from "../../problem/define.ts";
import * as P from "../../problem/index.ts";
import { LAWS } from "../../problem/replay/laws.ts";
import { createPriorDensity } from "../../problem/replay/prior-density.ts";
import { replayLikelihood } from "../../problem/replay/replay.ts";
import { expectNear } from "../support/statistics.ts";

const logNormal = (x, mean, sd) => Math.log(jStat.normal.pdf(x, mean, sd));
const total = (terms) => terms.reduce((a, b) => a + b);

test("the log gamma function has its known values", () => {
  expectNear(logGamma(0.5), Math.log(Math.PI) / 2, 1e-13);
  expectNear(logGamma(21), Math.log(2432902008176640000), 1e-13);
});

test.each([
  ["uniform", -1, 3],
  ["circular", 0, 7],
  ["normal", 1, 2],
  ["truncatedNormal", 0, 1, { low: 1.5 }],
  ["truncatedNormal", 0, 2, { low: -1, high: 1 }],
  ["logNormal", 0, 0.5],
  ["logUniform", 1, 9],
  ["exponential", 2],
  ["gamma", 3, 2],
  ["beta", 2, 5],
  ["halfNormal", 2],
  ["cauchy", 1, 2],
  ["halfCauchy", 2],
  ["studentT", 4, 1, 2],
  ["fromQuantile", (p) => p ** 2 + p],
  ["fromQuantile", (p) => Math.floor(-3 * Math.log(1 - p))],
  ["integer", 2, 7],
  ["poisson", 4],
  ["binomial", 9, 0.3],
  ["bernoulli", 0.3],
  ["negativeBinomial", 5, 0.4],
])("the density of %s gives its draws' own shares", (method, ...given) => {
  const [random, law, n] = [P.createRandom(1), LAWS[method](...given), 4000];
  const draws = range(n)
    .map(() => random[method](...given))
    .sort((a, b) => a - b);
  for (const [from, to] of [
    [draws[400], draws[1600]],
    [draws[2000], draws[3600]],
  ]) {
    const step = law.isDiscrete ? 1 : (to - from) / 200;
    const grid = law.isDiscrete
      ? range(to - from + 1).map((k) => from + k)
      : range(200).map((k) => from + (k + 0.5) * step);
    const share = draws.filter((x) => x >= from && x <= to).length / n;
    expectNear(step * total(grid.map((x) => Math.exp(law.logDensity(x)))), share, 4 * Math.sqrt(0.25 / n));
  }
});

test("priors of every kind have their densities on plain numbers", () => {
  const density = createPriorDensity({
    a: P.uniform(0, 2),
    b: P.dependent(({ a }) => P.uniform(0, a)),
    c: P.vector(2, P.categorical(["x", "y"], [1, 3])),
    d: P.dirichlet([2, 1, 1]),
    e: P.ordered(2, P.normal(0, 1)),
    f: P.multivariateNormal(
      [0, 0],
      [
        [1, 0.6],
        [0.6, 1],
      ],
    ),
  });
  const values = { a: 0.5, b: 0.1, c: ["y", "x"], d: [0.5, 0.25, 0.25], e: [0, 1], f: [1, 0] };
  const exact =
    Math.log(0.5 * 2 * 0.75 * 0.25 * (6 * 0.5) * 2) +
    logNormal(0, 0, 1) +
    2 * logNormal(1, 0, 1) +
    logNormal(0, 0.6, 0.8);
  expectNear(density(values), exact, 1e-9);
  for (const change of [{ a: -1 }, { b: 0.6 }, { e: [1, 0] }, { d: [0.5, 0.25, 0.5] }])
    expect(density({ ...values, ...change })).toBe(-Infinity);
  expect(createPriorDensity(P.fromDraws({ g: range(100).map((k) => k + 0.5) }))({ g: 3.5 })).toBe("g");
});

const Y = [1.2, 0.7, 2.5, 1.9, 0.4];
const POINT = { m: 1.1, s: 0.8 };

async function replay(simulate, observation = { y: Y }, fields = { y: P.vector(5, { optional: true }) }) {
  const problem = { name: "a", parameters: { m: P.normal(0, 1), s: P.uniform(0.1, 2) }, observation: fields, simulate };
  let runs = 0;
  const points = [
    { m: 1.5, s: 0.6 },
    { m: 0.5, s: 1 },
  ];
  const score = await replayLikelihood(problem, {
    fields: buildSchema(problem).observation,
    observation,
    points,
    onRun: () => void runs++,
  });
  await score(POINT);
  runs = 0;
  return { value: await score(POINT), runs };
}
const each = (draw) => (parameters, random) => ({ y: Y.map((_, i) => draw(parameters, random, i)) });
function recursion(next) {
  return (parameters, random) => {
    let y = 0;
    return {
      y: Y.map(() => {
        y = next(y, parameters, random);
        return y;
      }),
    };
  };
}

describe("a replayed simulator gives its exact likelihood", () => {
  const { m, s } = POINT;
  const plain = total(Y.map((y) => logNormal(y, m, s)));
  const skewed = total(Y.map((y) => logNormal(Math.log(y), Math.log(m), s) - Math.log(y)));
  const serial = total(Y.map((y, t) => logNormal(y, m * (Y[t - 1] ?? 0), s * Math.hypot(1, Y[t - 1] ?? 0))));
  test.each([
    ["draws that are unchanged", each(({ m, s }, r) => r.normal(m, s)), plain, 1],
    ["a promise of them", async ({ m, s }, r) => ({ y: Y.map(() => r.normal(m, s)) }), plain, 1],
    ["draws in reverse", ({ m, s }, r) => ({ y: Y.map((_, i) => r.normal(m + 4 - i, s) - 4 + i).reverse() }), plain, 2],
    ["a scale and a shift", each(({ m, s }, r) => m - s * r.normal()), plain, 2],
    [
      "a shift that vanishes at the probes",
      each(({ m, s }, r, i) => (i === 0 && m !== POINT.m ? 0 : m) + r.normal(0, s)),
      plain,
      2,
    ],
    ["a factor", each(({ m, s }, r) => m * Math.exp(r.normal(0, s))), skewed, 2],
    ["a log-normal factor", each(({ m, s }, r) => m * r.logNormal(0, s)), skewed, 2],
    ["a draw that nothing uses", each(({ m, s }, r) => [r.poisson(3), r.normal(m, s)][1]), plain, 1],
    ["a recursion", recursion((y, { m, s }, r) => r.normal(m * y, s * Math.hypot(1, y))), serial, 1],
    ["a recursion in the spread", recursion((y, { m, s }, r) => m * y + r.normal(0, s * Math.hypot(1, y))), serial, 11],
    [
      "a recursion of scaled draws",
      recursion((y, { m, s }, r) => m * y + s * Math.hypot(1, y) * r.normal()),
      serial,
      11,
    ],
    [
      "a multivariate normal",
      ({ m, s }, r) => ({
        y: r.multivariateNormal(
          Y.map(() => m),
          Y.map((_, i) => Y.map((_, j) => (i === j) * s * s)),
        ),
      }),
      plain,
      1,
    ],
  ])("with %s", async (_, simulate, exact, runs) => {
    const replayed = await replay(simulate);
    expectNear(replayed.value, exact, 1e-9);
    expect(replayed.runs).toBe(runs);
  });

  test("with gaps left out", async () => {
    const { value } = await replay(
      each(({ m, s }, r) => m + s * r.normal()),
      { y: Y.with(2, null) },
    );
    expectNear(value, plain - logNormal(Y[2], m, s), 1e-9);
  });

  test("with counts and coin flips in a set, and a rate that is a scaled count", async () => {
    const trials = [
      { k: 2, hit: 1 },
      { k: 0, hit: 0 },
      { k: 2, hit: 1 },
    ];
    const fields = { rate: P.scalar(), trials: P.set({ k: P.scalar(), hit: P.scalar() }, { min: 1, max: 9 }) };
    const simulate = ({ m, s }, r, { sizes }) => ({
      trials: range(sizes.trials).map(() => ({ k: r.poisson(m), hit: r.bernoulli(s / 2) })),
      rate: r.poisson(10 * m) / 10,
    });
    const exact =
      Math.log(jStat.poisson.pdf(13, 10 * m)) +
      total(trials.map(({ k, hit }) => Math.log(jStat.poisson.pdf(k, m) * (hit ? s / 2 : 1 - s / 2))));
    expectNear((await replay(simulate, { rate: 1.3, trials }, fields)).value, exact, 1e-7);
  });

  test("which is 0 where the run fails", async () => {
    expect((await replay(each(({ m, s }, r) => r.normal(m, m === POINT.m ? -s : s)))).value).toBe(-Infinity);
  });
});

describe("a simulator that would be scored wrongly is refused, by the draw in the way", () => {
  function redraw({ m, s }, r) {
    for (;;) {
      const y = r.normal(m, s);
      if (y > -1) return y;
    }
  }
  test.each([
    [
      "a mixture",
      each(({ m, s }, r) => (r.bernoulli(0.3) ? r.normal(m, s) : r.normal(-m, s))),
      /draw 1 of a run, random.bernoulli\(0.3\), affects the data/,
    ],
    [
      "a rare outlier",
      each(({ m, s }, r) => r.normal(m, r.uniform() < 0.001 ? 50 : s)),
      /draw 1 of a run, random.uniform\(\), affects/,
    ],
    [
      "a hidden offset",
      ({ m, s }, r) => {
        const c = r.normal(m, 0.25);
        return { y: Y.map(() => c + r.normal(0, s)) };
      },
      /draw 1 of a run, random.normal\(1.5, 0.25\), affects/,
    ],
    [
      "two noises on a value",
      each(({ m, s }, r) => r.normal(m, s) + r.normal(0, 0.1)),
      /draw 1 of a run, random.normal\(1.5, 0.6\), affects/,
    ],
    [
      "clipping",
      each(({ m, s }, r) => Math.max(-1.5, r.normal(m, s))),
      /y_1 .*draw 1 of a run, random.normal.* clipped/,
    ],
    ["clipping after a shift", each(({ m, s }, r) => Math.max(-1.5, m + r.normal(0, s))), /random.normal.* clipped/],
    ["folding", each(({ m, s }, r) => Math.abs(r.normal(m, s))), /random.normal/],
    ["rounding", each(({ m, s }, r) => Math.round(10 * r.normal(m, s)) / 10), /random.normal/],
    ["a square", each(({ m, s }, r) => r.normal(m, s) ** 2), /random.normal/],
    ["sorting", ({ m, s }, r) => ({ y: Y.map(() => r.normal(m, s)).sort() }), /random.normal/],
    ["a rejection loop", each(redraw), /random.normal.* decides how many more/],
    [
      "a random walk",
      each(({ m }, r) => total(range(500).map(() => r.normal(m, 1)))),
      /far more numbers than it returns, starting with random.normal/,
    ],
    ["noise from elsewhere", each(({ m, s }, r) => r.normal(m + Math.random(), s)), /does not come from "random"/],
    ["a value with no noise", each(({ m, s }, r, i) => (i === 3 ? m : r.normal(m, s))), /y_4 follows from no draw/],
    ["a program", P.command("python3", "a.py"), /it is a program/],
  ])("%s", async (_, simulate, message) => {
    await expect(replay(simulate)).rejects.toThrow(message);
  });

  test("a gap in a recursion", async () => {
    const simulate = recursion((y, { m, s }, r) => r.normal(m * y, s));
    await expect(replay(simulate, { y: Y.with(2, null) })).rejects.toThrow(/draw 3 of a run.* is not itself observed/);
  });

  test("a set whose records differ by their place", async () => {
    const simulate = ({ m, s }, r) => ({ points: Y.map((_, i) => ({ y: r.normal(m * i, s) })) });
    const fields = { points: P.set({ y: P.scalar() }, { min: 5, max: 5 }) };
    await expect(replay(simulate, { points: Y.map((y) => ({ y })) }, fields)).rejects.toThrow(/depend on their place/);
  });
});
