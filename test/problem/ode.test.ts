import { describe, expect, test } from "vitest";
import { solveOde } from "../../problem/ode/solve.ts";
import { createRandom } from "../../problem/random.ts";
import { expectNear } from "../support/statistics.ts";

describe("the ODE solver", () => {
  test("follows an oscillator", () => {
    const times = [0, 0.1, 0.1, 5, 20];
    const states = solveOde((_, [x, v]) => [v, -x], [1, 0], times);
    for (const [i, t] of times.entries()) expectNear(states[i][0], Math.cos(t), 2e-5);
  });

  test("passes the time, from any start", () => {
    expectNear(solveOde((t) => [3 * t * t], [1], [3], { start: 1 })[0][0], 27, 1e-6);
  });

  test("stops with a message where the solution blows up", () => {
    expect(() => solveOde((_, [y]) => [y * y], [1], [2])).toThrow(/no progress/);
    expect(() => solveOde(() => [0], [1], [2, 1])).toThrow(/times must ascend/);
  });
});

test("an explicit solution keeps the bits that stored simulations were made with, even where it is mildly stiff", () => {
  const predation = solveOde((_, [x, y]) => [x - x * y, x * y - y], [2, 1], [10]);
  expect(predation).toEqual([[0.45030962739695546, 0.6952728117354999]]);
  expect(solveOde((t, [y]) => [-2000 * (y - t)], [1], [100])).toEqual([[99.99952054672656]]);
});

describe("a stiff system", () => {
  const robertson = (_, [a, b, c]) => [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b];
  /** At t = 1e11, from the University of Bari's Test Set for IVP Solvers. */
  const PUBLISHED = [0.2083340149701255e-7, 0.8333360770334713e-13, 0.999999979166505];

  test("such as Robertson's is solved with no option, and keeps its mass", () => {
    const [early, late] = solveOde(robertson, [1, 0, 0], [40, 1e11]);
    for (const [i, value] of [0.7158271, 9.185535e-6, 0.2841637].entries()) expectNear(early[i] / value, 1, 2e-6);
    for (const [i, value] of PUBLISHED.entries()) expectNear(late[i], value, 1e-9);
    expectNear(late[0] + late[1] + late[2], 1, 1e-10);
  });

  test("takes few evaluations where it is declared, and meets tight tolerances", () => {
    let calls = 0;
    const counted = (t, y) => {
      calls++;
      return robertson(t, y);
    };
    const [state] = solveOde(counted, [1, 0, 0], [1e11], { stiff: true, absoluteTolerance: 1e-16 });
    for (const [i, value] of PUBLISHED.entries()) expectNear(state[i] / value, 1, 1e-5);
    expect(calls).toBeLessThan(20_000);
  });

  test("follows a forcing in time at any stiffness, from a derivative that reuses its array", () => {
    const random = createRandom(1);
    const out = [0];
    for (let i = 0; i < 20; i++) {
      const [rate, start] = [random.logUniform(1, 1e9), random.uniform(-100, 100)];
      const times = [start, start + 1, start + 1, start + 7];
      const forced = (t, [y]) => out.fill(-rate * (y - Math.sin(t)) + Math.cos(t));
      const states = solveOde(forced, [Math.sin(start)], times, { start, stiff: true });
      for (const [k, t] of times.entries()) expectNear(states[k][0], Math.sin(t), 1e-5, `rate ${rate}`);
    }
  });

  test("notices an infusion that stops between two times", () => {
    const infused = (t, [gut, blood]) => [Number(t < 1.3) - 1e8 * gut, 1e8 * gut - blood];
    const [[, blood]] = solveOde(infused, [0, 0], [4], { stiff: true });
    expectNear(blood, (1 - Math.exp(-1.3)) * Math.exp(-2.7), 1e-5);
  });

  test("still stops at NaN, at growth from below the tolerance, and at its limit on steps", () => {
    expect(() => solveOde((t) => [Math.sqrt(1 - t)], [0], [2])).toThrow(/past t = (1|0\.9999).*NaN/);
    expect(() => solveOde((_, [y]) => [1000 * y], [1e-30], [2], { stiff: true })).toThrow(/diverges/);
    expect(() => solveOde((_, [x, v]) => [v, -x], [1, 0], [1e4], { maxSteps: 100 })).toThrow(/Raise maxSteps/);
  });
});
