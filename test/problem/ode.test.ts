import { describe, expect, test } from "vitest";
import { solveOde } from "../../problem/ode.ts";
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
