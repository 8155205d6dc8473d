import { expect, test } from "vitest";
import { command, defineProblem, scalar, set, uniform, vector } from "../../../training/index.ts";
import { simulate } from "../../../training/simulate/simulate.ts";
import { installPython, PYTHON } from "../../support/python.ts";
import { expectAllNear, expectNear } from "../../support/statistics.ts";

test("the Python bridge passes vectors and sizes, seeds every generator, and keeps prints out of its replies", async () => {
  installPython("numpy");
  const script = `
import numpy as np, posterity
print("importing", end="")
def simulate(centre, rng, sizes):
    print('{"observation": 1}')
    if centre[0] > 0.9:
        raise ValueError("Too far.")
    return {"v": np.array([centre.sum(), np.nan]), "s": [{"y": rng.normal() + np.random.normal()} for _ in range(sizes["s"])]}
posterity.serve(simulate)`;
  const problem = defineProblem({
    name: "bridge",
    parameters: { centre: vector(2, uniform(0, 1)) },
    observation: { v: vector(2, { optional: true }), s: set({ y: scalar() }, { min: 1, max: 3 }) },
    simulate: command(PYTHON, "-c", script),
  });
  const [first, again] = [
    await simulate(problem, { purpose: "fit", count: 100, seed: 1 }),
    await simulate(problem, { purpose: "fit", count: 100, seed: 1 }),
  ];
  expect(again).toEqual(first);
  expectNear(first.x.count, 90, 9);
  expectAllNear([first.x.data[0]], [first.theta.data[0] + first.theta.data[1]], 1e-6);
  expect(first.x.data[1]).toBeNaN();
});
