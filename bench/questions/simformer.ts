import type { Query, Values } from "posterity";
import { defineProblem, normal, vector } from "posterity/training";
import { printTable } from "../print.ts";
import { trained } from "./trained.ts";

const SD = Math.sqrt(0.1);
const linear = defineProblem({
  name: "linear",
  parameters: { theta: vector(2, normal(0, SD)) },
  observation: { x: vector(2) },
  simulate: ({ theta }, random) => ({ x: theta.map((value) => random.normal(value, SD)) }),
});

/** A title, what is asked, the quantity to look at, and its exact mean and variance. */
const CASES: [string, Values, Query, string, number, number][] = [
  ["Posterior", { x: [0.4, -0.4] }, {}, "theta_1", 0.2, 0.05],
  ["x₂ missing", { x_1: 0.4 }, {}, "theta_1", 0.2, 0.05],
  ["x₂ missing", { x_1: 0.4 }, {}, "theta_2", 0, 0.1],
  ["x₂ missing", { x_1: 0.4 }, {}, "x_2", 0, 0.2],
  ["Emulation", {}, { fix: { theta: [0.3, -0.2] } }, "x_1", 0.3, 0.1],
  ["θ₁ ≥ 0, by rejection", {}, { within: { theta_1: { low: 0 } } }, "x_1", 0.2523, 0.1363],
  ["θ₁ ≥ 0.5, by guidance", {}, { within: { theta_1: { low: 0.5 } } }, "theta_1", 0.6349, 0.0143],
  ["θ₁ ≥ 0.5, by guidance", {}, { within: { theta_1: { low: 0.5 } } }, "x_1", 0.6349, 0.1143],
];

export async function simformer(): Promise<void> {
  const { model } = await trained(linear, { estimator: "simformer", calibration: 500 });
  const rows: string[][] = [];
  for (const [title, observation, query, name, ...exact] of CASES) {
    const { mean, sd } = (await model.infer(observation, { query, draws: 0 })).summary[name];
    rows.push([title, `\`${name}\``, ...[mean, exact[0], sd * sd, exact[1]].map((value) => value.toFixed(3))]);
  }
  printTable(["Query", "Of", "Mean", "Exact", "Variance", "Exact"], rows);
}
