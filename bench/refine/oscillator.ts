/** The oscillator of Cao, Wang and Zhou, at their threshold. The distance, which they leave open, sums the states' errors. */
import { createRandom, defineProblem, refine, solveOde, uniform, vector } from "posterity/training";
import { range } from "../../numerics/rows.ts";
import { computeMean } from "../../numerics/statistics.ts";
import { percent, printTable } from "../print.ts";

const TIMES = range(120).map((i) => (i + 1) / 2);

function solve({ a, b }: { a: number; b: number }): { first: number[]; second: number[] } {
  const states = solveOde((_, [x, y]) => [72 / (36 + y) - a, b * x - 1], [7, -10], TIMES);
  return { first: states.map(([x]) => x), second: states.map(([, y]) => y) };
}

const errorOf = (values: ArrayLike<number>, others: ArrayLike<number>): number =>
  Math.sqrt(computeMean(TIMES.map((_, i) => (values[i] - others[i]) ** 2)));

const problem = defineProblem({
  name: "oscillator",
  parameters: { a: uniform(1.8, 2.2), b: uniform(0.8, 1.2) },
  observation: { first: vector(TIMES.length), second: vector(TIMES.length) },
  simulate: solve,
  distance: (simulated, { first, second }) => errorOf(simulated.first, first) + errorOf(simulated.second, second),
});

export async function oscillator(): Promise<void> {
  const [random, { first, second }] = [createRandom(1), solve({ a: 2, b: 1 })];
  const observation = { first: first.map((x) => random.normal(x, 1)), second: second.map((y) => random.normal(y, 3)) };
  const rows: string[][] = [];
  for (const method of ["abc", "early-rejection"] as const) {
    const { summary, refinement } = await refine(problem, observation, {
      method,
      threshold: 4.5,
      simulations: 30_000,
      seed: 1,
    });
    const skipped = Number(refinement.diagnostics.skipped ?? 0);
    rows.push([
      `\`${method}\``,
      ...Object.values(summary).map(({ mean, sd }) => `${mean.toFixed(3)} ± ${sd.toFixed(4)}`),
      percent(skipped / (skipped + refinement.simulations)),
    ]);
  }
  printTable(["Method", "θ₁", "θ₂", "Runs skipped"], rows);
}
