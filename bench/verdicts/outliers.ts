/** The Gaussian task of Khoo et al. (2026): θ ~ N(0, I₂), and 100 records from N(θ, I₂), some of them spoiled. */

import { range } from "../../numerics/rows.ts";
import { computeMean, computeShare } from "../../numerics/statistics.ts";
import type { Answer } from "../../runtime/answer/answer.ts";
import { loadModel } from "../../runtime/node.ts";
import { covers } from "../../training/check/trials.ts";
import { createRandom, defineProblem, normal, type Random, set, train, vector } from "../../training/index.ts";
import { percent, printTable } from "../print.ts";

const recordsAt = (theta: number[], random: Random): { x: number[] }[] =>
  range(100).map(() => ({ x: theta.map((centre) => random.normal(centre, 1)) }));

const SPOILERS: Record<string, (x: number[], index: number, random: Random) => number[]> = {
  none: (x) => x,
  "20 shifted by 8": (x, index) => (index < 20 ? x.map((value) => value + 8) : x),
  "20% replaced by ±3": (x, _, random) => (random.bernoulli(0.2) ? Array(2).fill(random.bernoulli(0.5) ? 3 : -3) : x),
};

export async function outliers(): Promise<void> {
  const problem = defineProblem({
    name: "gaussian",
    parameters: { theta: vector(2, normal(0, 1)) },
    observation: { data: set({ x: vector(2) }, { min: 100, max: 100 }) },
    simulate: ({ theta }, random) => ({ data: recordsAt(theta, random) }),
  });
  console.warn("The Gaussian task…");
  const model = await loadModel((await train(problem, { effort: "quick" })).files);
  const random = createRandom(1);
  const rows: string[][] = [];
  for (const [name, spoil] of Object.entries(SPOILERS)) {
    const runs: { theta: number[]; plain: Answer; repaired: Answer }[] = [];
    for (const theta of range(500).map(() => [random.normal(), random.normal()])) {
      const data = recordsAt(theta, random).map(({ x }, i) => ({ x: spoil(x, i, random) }));
      runs.push({
        theta,
        plain: await model.infer({ data }),
        repaired: await model.infer({ data }, { correct: "repair" }),
      });
    }
    const errorOf = (key: "plain" | "repaired"): string =>
      computeMean(
        runs.map(
          (run) =>
            Math.hypot(...run.theta.map((value, j) => run[key].summary[`theta_${j + 1}`].mean - value)) / Math.SQRT2,
        ),
      ).toFixed(2);
    const shares = [
      computeShare(runs, ({ repaired }) => repaired.correction?.applied === true),
      computeShare(runs, ({ repaired, theta }) =>
        covers(repaired, { name: "theta_1", low: null, high: null }, theta[0]),
      ),
    ];
    rows.push([name, errorOf("plain"), errorOf("repaired"), ...shares.map(percent)]);
  }
  printTable(["Outliers", "Plain error", "With `repair`", "Repaired", "90% intervals then cover"], rows);
}
