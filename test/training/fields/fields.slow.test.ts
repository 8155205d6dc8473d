import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { buildSchema } from "../../../problem/define.ts";
import { Layout } from "../../../problem/layout.ts";
import { loadModel } from "../../../runtime/node.ts";
import {
  createRandom,
  defineProblem,
  normal,
  scalar,
  series,
  set,
  train,
  uniform,
  vector,
} from "../../../training/index.ts";
import { expectCoverage } from "../../support/coverage.ts";
import { expectAllNear, expectNear, mean } from "../../support/statistics.ts";

const trained = async (problem, options) =>
  loadModel((await train(problem, { calibration: 1000, effort: "quick", ...options })).files);
const random = createRandom(7);

describe("a set", () => {
  // The posterior is N(Σx / (n + 1), I / (n + 1)).
  const recordsAt = (theta, count, source) =>
    Array.from({ length: count }, () => ({ x: theta.map((centre) => source.normal(centre, 1)) }));
  const problem = defineProblem({
    name: "contraction",
    parameters: { theta: vector(2, normal(0, 1)) },
    observation: { data: set({ x: vector(2) }, { min: 1, max: 100 }) },
    simulate: ({ theta }, source, { sizes }) => ({ data: recordsAt(theta, sizes.data, source) }),
  });
  let model;
  beforeAll(async () => {
    model = await trained(problem, { simulations: 8000 });
  });

  test.each([3, 24, 99])("of %i records gives the exact posterior", async (count) => {
    const exactSd = 1 / Math.sqrt(count + 1);
    const [errors, spreads] = [[], []];
    for (let i = 0; i < 20; i++) {
      const data = recordsAt([random.normal(), random.normal()], count, random);
      const { mean: centre, sd } = (await model.infer({ data }, { draws: 0 })).summary.theta_1;
      errors.push((centre - (count * mean(data.map(({ x }) => x[0]))) / (count + 1)) ** 2);
      spreads.push(sd);
    }
    expectNear(mean(spreads), exactSd, 0.2 * exactSd);
    expect(Math.sqrt(mean(errors))).toBeLessThan(0.35 * exactSd);
  });

  test("gives the same answer in any order", async () => {
    const data = recordsAt([0.5, -1], 30, random);
    const { samples, validity } = await model.infer({ data }, { draws: 20, seed: 1 });
    const property = fc.asyncProperty(fc.shuffledSubarray(data, { minLength: data.length }), async (shuffled) => {
      const again = await model.infer({ data: shuffled }, { draws: 20, seed: 1 });
      expectAllNear(again.samples.theta_2, samples.theta_2, 1e-4);
      expectNear(again.validity.checks.typicality.pValue, validity.checks.typicality.pValue, 0.005);
    });
    await fc.assert(property, { seed: 1, numRuns: 10 });
  });

  test("has intervals that cover", () =>
    expectCoverage(model, problem, ({ theta }) => ({ theta_1: theta[0], theta_2: theta[1] }), 1000));

  test("is calibrated by size", () => expect(model.manifest.calibration.sizeGroups.data.length).toBeGreaterThan(2));

  test.each([
    ["one wild record", (data) => data.with(5, { x: [40, 0] }), /of data\.x_1/],
    ["triple noise", (data) => data.map(({ x }) => ({ x: [x[0], 3 * x[1]] })), /of data\.x_2/],
  ])("with %s fails, and says where", async (_, spoil, reason) => {
    const { validity } = await model.infer({ data: spoil(recordsAt([0, 0], 60, random)) });
    expect(validity.verdict).toBe("fail");
    expect(validity.reasons[0]).toMatch(reason);
  });

  test.each([
    [[], /"data" must be a list of 1 to 100 records, but got 0/],
    [Array(101).fill({ x: [0, 0] }), /but got 101/],
    [[{ x: [0, 0] }, { x: [0, null] }], /record 2 of "data": "x_2" is missing/],
    [[{ x: [0, 0], y: 1 }], /record 1 of "data": "y" is not part/],
  ])("is refused by name where it is malformed: case %#", (data, message) =>
    expect(model.infer({ data })).rejects.toThrow(message),
  );
});

describe("a timed series beside a scalar", () => {
  // An Ornstein–Uhlenbeck process at uneven times, read with a known gain. Only the order reveals its rate.
  function walk(rate, gain, count, source) {
    let [t, y] = [0, source.normal()];
    return Array.from({ length: count }, () => {
      const step = source.uniform(0.2, 1);
      const kept = Math.exp(-rate * step);
      [t, y] = [t + step, source.normal(kept * y, Math.sqrt(1 - kept * kept))];
      return { t, y: gain * y };
    });
  }
  const problem = defineProblem({
    name: "walk",
    parameters: { rate: uniform(0.1, 2) },
    observation: {
      gain: scalar(),
      trace: series({ t: scalar(), y: scalar({ optional: true }) }, { min: 10, max: 40, time: "t" }),
    },
    simulate: ({ rate }, source, { sizes }) => {
      const gain = source.uniform(1, 2);
      return { gain, trace: walk(rate, gain, sizes.trace, source) };
    },
  });
  function exactMean({ gain, trace }) {
    const rates = Array.from({ length: 190 }, (_, i) => 0.105 + i / 100);
    const weights = rates.map((rate) =>
      trace.slice(1).reduce((product, { t, y }, i) => {
        const kept = Math.exp(-rate * (t - trace[i].t));
        return (
          (product * Math.exp(-(((y - kept * trace[i].y) / gain) ** 2) / (2 * (1 - kept * kept)))) /
          Math.sqrt(1 - kept * kept)
        );
      }, 1),
    );
    return mean(weights.map((weight, i) => weight * rates[i])) / mean(weights);
  }
  let model;
  beforeAll(async () => {
    model = await trained(problem, { simulations: 10_000 });
  });

  test.each([12, 40])("of %i records follows the exact posterior mean", async (count) => {
    const errors = [];
    for (let i = 0; i < 40; i++) {
      const observation = { gain: 1.5, trace: walk(random.uniform(0.1, 2), 1.5, count, random) };
      const { mean: centre, sd } = (await model.infer(observation, { draws: 0 })).summary.rate;
      errors.push(((centre - exactMean(observation)) / sd) ** 2);
    }
    // Ignoring the order would be off by more than one sd.
    expect(Math.sqrt(mean(errors))).toBeLessThan(0.45);
  });

  test("takes gaps, and refuses time that runs backwards", async () => {
    const trace = walk(0.2, 1.5, 40, random);
    const sdOf = async (records) => (await model.infer({ gain: 1.5, trace: records })).summary.rate.sd;
    expect(await sdOf(trace.map(({ t, y }, i) => ({ t, y: i < 4 ? y : null })))).toBeGreaterThan(await sdOf(trace));
    await expect(sdOf(trace.toReversed())).rejects.toThrow(/record 2 of "trace": "t" goes back in time/);
  });

  test("comes back whole from a stored row", () => {
    const layout = new Layout(buildSchema(problem).observation);
    const observation = { gain: 2, trace: Array.from({ length: 11 }, (_, t) => ({ t, y: t === 3 ? Number.NaN : 0 })) };
    const row = new Float32Array(layout.width);
    layout.write(observation, row);
    expect(layout.read(row)).toEqual(observation);
  });
});

describe("an optional reading", () => {
  const problem = defineProblem({
    name: "readings",
    parameters: { mu: normal(0, 1) },
    observation: { a: scalar(), b: scalar({ optional: true }) },
    simulate: ({ mu }, source) => ({ a: source.normal(mu, 1), b: source.normal(mu, 0.5) }),
  });
  let model;
  beforeAll(async () => {
    model = await trained(problem, { simulations: 10_000 });
  });

  test.each([
    [{ a: 1, b: null }, 0.5, Math.sqrt(1 / 2)],
    [{ a: -1.5 }, -0.75, Math.sqrt(1 / 2)],
    [{ a: 1, b: 0 }, 1 / 6, Math.sqrt(1 / 6)],
  ])("gives the exact posterior at %j", async (observation, centre, spread) => {
    const { summary, validity } = await model.infer(observation, { draws: 0 });
    expectNear(summary.mu.mean, centre, 0.2 * spread);
    expectNear(summary.mu.sd, spread, 0.12 * spread);
    expect(validity.verdict).toBe("pass");
  });

  test("does not excuse a gap in another field, nor a wild value", async () => {
    await expect(model.infer({ a: null, b: 1 })).rejects.toThrow('"a" is missing');
    expect((await model.infer({ a: 30, b: null })).validity.verdict).toBe("fail");
    expect(model.manifest.estimator.capabilities.gaps).toBe(true);
  });
});
