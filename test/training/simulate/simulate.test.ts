import { expect, test } from "vitest";
import { normal, vector } from "../../../training/index.ts";
import { simulate } from "../../../training/simulate/simulate.ts";

const base = {
  name: "toy",
  parameters: { mu: normal(0, 1) },
  observation: { y: vector(2) },
  simulate: ({ mu }, random) => ({ y: [random.normal(mu, 1), random.normal(mu, 1)] }),
};

test("a simulation depends on its seed, purpose and row, and on nothing else", async () => {
  const made = async (options, problem = base) => [
    ...(await simulate(problem, { count: 3, seed: 1, purpose: "fit", ...options })).x.data,
  ];
  const first = await made({});
  expect((await made({ count: 9 })).slice(0, 6)).toEqual(first);
  expect(await made({}, { ...base, simulate: async (...args) => base.simulate(...args) })).toEqual(first);
  for (const other of [{ seed: 2 }, { purpose: "calibration" }])
    expect((await made(other)).filter((value) => first.includes(value))).toEqual([]);
});
