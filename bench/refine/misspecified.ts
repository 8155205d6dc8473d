/** The contaminated normal and the misspecified MA(1) of Kelly, Nott, Frazier, Warne and Drovandi. */
import { createRandom, defineProblem, normal, refine, scalar, uniform } from "posterity/training";
import { range } from "../../numerics/rows.ts";
import { computeMoments } from "../../numerics/statistics.ts";
import { printTable } from "../print.ts";

const sample = defineProblem({
  name: "contaminated-normal",
  parameters: { theta: normal(0, 10) },
  observation: { mean: scalar(), variance: scalar() },
  simulate({ theta }, random) {
    const { mean, sd } = computeMoments(range(100).map(() => random.normal(theta, 1)));
    return { mean, variance: (sd * sd * 100) / 99 };
  },
});

function autocovariances(y: readonly number[]): { lag0: number; lag1: number } {
  const at = (lag: number): number => y.slice(lag).reduce((sum, value, t) => sum + value * y[t], 0) / y.length;
  return { lag0: at(0), lag1: at(1) };
}

const average = defineProblem({
  name: "moving-average",
  parameters: { theta: uniform(-1, 1) },
  observation: { lag0: scalar(), lag1: scalar() },
  simulate({ theta }, random) {
    const noise = range(101).map(() => random.normal());
    return autocovariances(range(100).map((t) => noise[t + 1] + theta * noise[t]));
  },
});

export async function misspecified(): Promise<void> {
  const random = createRandom(1);
  let level = -7.6;
  const volatile = range(100).map(() => {
    level = -0.76 + 0.9 * level + 0.36 * random.normal();
    return Math.exp(level / 2) * random.normal();
  });
  const rows: string[][] = [];
  for (const [problem, observation] of [
    [sample, { mean: 1, variance: 4 }],
    [average, autocovariances(volatile)],
  ] as const) {
    const { intervals, refinement } = await refine(problem, observation, { method: "robust-snl", seed: 1 });
    const { lower, upper } = intervals.theta;
    rows.push([problem.name, `${lower?.toFixed(2)} to ${upper?.toFixed(2)}`, String(refinement.diagnostics.suspects)]);
  }
  printTable(["Problem", "90% interval", "Named"], rows);
}
