import { expect } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { wrapGenerator } from "../../problem/random.ts";
import { LAWS } from "../../problem/replay/laws.ts";

export const real = (name, prior, more = {}) => ({ name, prior, low: null, high: null, ...more });

/** A model whose posterior is a product of laws: `solve` gives each parameter's, as a family and its arguments. */
export function createModel(parameters, solve, { density = true, ...more } = {}) {
  const estimator = { name: "exact", capabilities: { density, jointDraws: true } };
  const laws = (observation, values) =>
    Object.entries(solve(observation, values)) as [string, [string, number, number]][];
  return {
    name: "exact",
    version: "0",
    manifest: { parameters, estimator, provenance: {}, observation: [{ name: "y" }] },
    async infer(observation, { draws, seed }) {
      const random = wrapGenerator(createGenerator(seed));
      const samples = Object.fromEntries(parameters.map(({ name }) => [name, new Float64Array(draws)]));
      for (let i = 0; i < draws; i++) {
        const values = {};
        for (const [k, { name }] of parameters.entries()) {
          const [family, ...given] = laws(observation, values)[k][1];
          values[name] = samples[name][i] = random[family](...given);
        }
      }
      const validity = observation.odd
        ? { verdict: "warn", reasons: ["It is odd."] }
        : { verdict: "pass", reasons: [] };
      return { samples, validity, ...more };
    },
    logProb: async (list, observation) =>
      list.map((values) =>
        laws(observation, values).reduce(
          (sum, [name, [family, a, b]]) => sum + LAWS[family](a, b).logDensity(values[name]),
          0,
        ),
      ),
  } as never;
}

/** θ ~ N(0, 10) and y ~ N(θ, 2). A `bias` in sds spoils it. */
export const createNormal = (bias = 0, options = {}) =>
  createModel(
    [real("theta", "normal(0, 10)")],
    ({ y }) => ({ theta: ["normal", y / 1.04 + (2 * bias) / Math.sqrt(1.04), 2 / Math.sqrt(1.04)] }),
    options,
  );
export const toObservations = (ys) => ys.map((y) => ({ y }));
export const sum = (values) => values.reduce((a, b) => a + b);
export const YS = [3.1, 5.2, 1.4, 4.4, 6.9, 2.5];
export const shared = { shared: ["theta"], seed: 1 };

export function expectMoments(own, { mean, sd }) {
  // Over three Monte Carlo errors at an effective size of 1,500.
  expect(Math.abs(own.mean - mean) / sd).toBeLessThan(0.1);
  expect(Math.abs(own.sd / sd - 1)).toBeLessThan(0.1);
}

export const solveNormal = (ys) => ({ mean: sum(ys) / (ys.length + 0.04), sd: 2 / Math.sqrt(ys.length + 0.04) });
