import { expect, test } from "vitest";
import { InputError, loadModel } from "../../runtime/index-node.ts";

import { sampleOf } from "../support/stores.ts";

const model = await loadModel("models/outbreak");
const { cases } = sampleOf("outbreak");

test("only the samples depend on draws and seed, and a reported seed repeats them", async () => {
  const { samples, seed, ...rest } = await model.infer({ cases }, { draws: 5000 });
  expect(await model.infer({ cases }, { draws: 0, seed: 7 })).toStrictEqual({ ...rest, seed: 7 });
  expect((await model.infer({ cases }, { draws: 5000, seed })).samples).toEqual(samples);
  expect((await model.infer({ cases }, { draws: 5000, seed: seed + 1 })).samples.beta[0]).not.toBe(samples.beta[0]);
  expect(samples.beta).toBeInstanceOf(Float32Array);
});

test("intervals nest, and end as the whole support", async () => {
  const at = async (level) => (await model.infer({ cases }, { draws: 0, level })).intervals;
  const uppers = [(await at(0.01)).beta.upper, (await at(0.9)).beta.upper, (await at(0.999)).beta.upper];
  expect(uppers[0] < uppers[1] && uppers[1] < uppers[2]).toBe(true);
  expect(await at(0.999999)).toMatchObject({ beta: { lower: 0, upper: null }, R0: { lower: null, upper: null } });
});

test.each([3e38, -3e38, 1e6, -40])("cases of %d get draws inside the bounds and the verdict fail", async (value) => {
  const { samples, summary, validity } = await model.infer({ cases: cases.map(() => value) });
  expect(validity.verdict).toBe("fail");
  for (const name of ["beta", "gamma", "dispersion"]) {
    expect(samples[name].every((draw) => draw > 0 && Number.isFinite(draw))).toBe(true);
    expect(Number.isFinite(summary[name].sd)).toBe(true);
  }
});

test.each([
  [{}, {}, "cases", /missing/],
  [{ cases, deaths: 1 }, {}, "deaths", /not part of the observation/],
  [{ cases: cases.slice(1) }, {}, "cases", /list of 14 numbers, but got 13/],
  [{ cases: cases.with(2, Number.NaN) }, {}, "cases_3", /finite/],
  [{ cases: cases.with(2, null) }, {}, "cases_3", /missing/],
  [{ cases: cases.with(2, "26") }, {}, "cases_3", /finite number/],
  [{ cases: cases.with(13, 1e39) }, {}, "cases_14", /32-bit/],
  [null, {}, "observation", /must be an object/],
  [{ cases }, { level: 90 }, "level", /between 0 and 1/],
  [{ cases }, { draws: 1.5 }, "draws", /whole number/],
  [{ cases }, { seed: -1 }, "seed", /whole number/],
  [{ cases }, { samples: 5 }, "samples", /not an option/],
])("bad input is refused by name: case %#", async (observation, options, field, message) => {
  const error = await model.infer(observation, options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.field).toBe(field);
  expect(error.message).toContain(field);
  expect(error.message).toMatch(message);
});
