import { expect, test } from "vitest";
import { computeLogCurve } from "../../../bench/matrix/reflectivity.ts";
import problem from "../../../models/reflectometry/problem.ts";
import { range } from "../../../numerics/rows.ts";
import { largest } from "../../../numerics/statistics.ts";
import { sampleParameters } from "../../../problem/priors/joint.ts";
import { createRandom } from "../../../problem/random.ts";

test("the fast reflectivity curve is the simulator's, to a hundredth of its least noise", async () => {
  for (const seed of range(20)) {
    const random = createRandom(seed);
    const parameters = sampleParameters(problem.parameters, random);
    const noiseless = { ...random, logNormal: (centre = 0): number => centre };
    const { R } = await problem.simulate(parameters as never, noiseless, { sizes: {} });
    const curve = computeLogCurve(Object.values(parameters) as number[]);
    expect(largest(curve.map((value, i) => Math.abs(value - R[i])))).toBeLessThan(5e-5);
  }
});
