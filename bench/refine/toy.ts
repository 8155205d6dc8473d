/** The two-mode toy of Cao, Wang and Zhou, at their threshold. */
import jStat from "jstat";
import { defineProblem, refine, scalar, uniform } from "posterity/training";
import { range } from "../../numerics/rows.ts";
import { computeMean, computeQuantiles, computeShare } from "../../numerics/statistics.ts";
import { percent, printTable } from "../print.ts";

const SD = Math.sqrt(0.6);
const problem = defineProblem({
  name: "toy",
  parameters: { theta: uniform(-6, 6) },
  observation: { y: scalar() },
  simulate: ({ theta }, random) => ({ y: random.normal(theta + (random.bernoulli(0.5) ? 2 : -1), SD) }),
  distance: (simulated, observed) => Math.abs(simulated.y - observed.y),
});
const within = (centre: number): number => jStat.normal.cdf(1.6, centre, SD) - jStat.normal.cdf(0.4, centre, SD);
const exact = (theta: number): number => (within(theta + 2) + within(theta - 1)) / 2.4;

export async function toy(): Promise<void> {
  const rows: string[][] = [];
  for (const method of ["abc", "early-rejection"] as const) {
    const [gaps, saved]: number[][] = [[], []];
    for (const seed of [1, 2, 3, 4, 5]) {
      const options = { method, seed, threshold: 0.6, simulations: 100_000, draws: 10_000 };
      const { samples = {}, refinement } = await refine(problem, { y: 1 }, options);
      const draws = [...samples.theta];
      const errors = range(48).map((k) =>
        Math.abs(computeShare(draws, (t) => Math.floor(4 * t + 24) === k) - exact((k - 23.5) / 4) / 4),
      );
      const skipped = Number(refinement.diagnostics.skipped ?? 0);
      gaps.push(48 * computeMean(errors));
      saved.push(skipped / (skipped + refinement.simulations));
    }
    rows.push([`\`${method}\``, computeQuantiles(gaps, [0.5])[0].toFixed(3), percent(computeMean(saved))]);
  }
  printTable(["Method", "Median L1", "Runs skipped"], rows);
}
