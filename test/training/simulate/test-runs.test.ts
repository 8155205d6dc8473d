import { expect, test } from "vitest";
import { defineProblem, normal, scalar } from "../../../problem/index.ts";
import { planBudget } from "../../../training/simulate/budget.ts";
import { Simulator } from "../../../training/simulate/simulator.ts";
import { GATE_RUNS, planTestRuns } from "../../../training/simulate/test-runs.ts";

const logLikelihood = ({ mu }, { y }) => mu.sub(y).square().mul(-0.5);

test.each([
  ["cheap runs", 1e-4, { simulations: 5000 }, {}, GATE_RUNS],
  ["costly runs", 0.5, { simulations: 5000 }, { logLikelihood }, 500],
  ["a small calibration set", 1e-4, { simulations: 500, calibration: 200 }, {}, 50],
  ["a likelihood and few runs", 1e-4, { simulations: 500, calibration: 200 }, { logLikelihood }, 3300],
])("with %s, the test takes the runs that are worth their cost", async (_, seconds, options, extra, count) => {
  const problem = defineProblem({
    name: "timed",
    parameters: { mu: normal(0, 1) },
    observation: { y: scalar() },
    simulate: ({ mu }, random) => ({ y: random.normal(mu, 1) }),
    ...extra,
  });
  const simulator = new Simulator({ problem }, {}, 1);
  for (let task = 0; task < 10; task++) simulator.timer.record(seconds);
  expect((await planTestRuns(simulator, planBudget(problem, options))).count).toBe(count);
});
