/** Eduardo's parametric model: a noisy quadratic discrepancy, whose parameters interact in pairs. */
import { defineProblem, refine, scalar, uniform, vector } from "posterity/training";
import { range } from "../../numerics/rows.ts";
import { computeMean } from "../../numerics/statistics.ts";
import { printTable } from "../print.ts";

const pair = (a: number, b: number): number => (a * a - 1.2 * a * b + b * b) / 1.28;

export async function bowls(): Promise<void> {
  const rows: string[][] = [];
  for (const [size, simulations, seeds] of [
    [4, 120, 10],
    [20, 520, 2],
  ]) {
    const problem = defineProblem({
      name: "bowl",
      parameters: { theta: vector(size, uniform(-3, 3)) },
      observation: { discrepancy: scalar() },
      simulate: ({ theta }, random) => ({
        discrepancy: range(size / 2).reduce(
          (sum, k) => sum + pair(theta[2 * k] - 0.5, theta[2 * k + 1] - 0.5),
          random.normal(0, 0.1),
        ),
      }),
      distance: ({ discrepancy }) => discrepancy,
    });
    const pairs = JSON.stringify(range(size / 2).map((k) => [`theta_${2 * k + 1}`, `theta_${2 * k + 2}`]));
    const [errors, found]: number[][] = [[], []];
    for (const seed of range(seeds)) {
      const { summary, refinement } = await refine(problem, { discrepancy: 0 }, { method: "bolfi", simulations, seed });
      const { groups, atBoundary } = refinement.diagnostics;
      errors.push(Math.max(...Object.values(summary).map(({ mean }) => Math.abs(mean - 0.5))));
      found.push(Number(JSON.stringify(groups) === pairs && String(atBoundary) === "" && errors[seed] < 0.15));
      console.error(size, seed, errors[seed], JSON.stringify(groups), summary.theta_1.sd);
    }
    rows.push([
      String(size),
      String(simulations),
      computeMean(errors).toFixed(3),
      `${seeds * computeMean(found)} of ${seeds}`,
    ]);
  }
  printTable(["Parameters", "Simulations", "Location error", "True groups, and error under 0.15"], rows);
}
