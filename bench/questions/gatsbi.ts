import jStat from "jstat";
import { defineProblem, normal, scalar, uniform } from "posterity/training";
import { computeMean, computeQuantiles, computeShare } from "../../numerics/statistics.ts";
import { computeEnergyScore } from "../../training/publish/compare.ts";
import { percent, printTable } from "../print.ts";
import { medianMilliseconds } from "../timing.ts";
import { POINTS, seaBed } from "./problems.ts";
import { freshPairs, trained } from "./trained.ts";

const conjugate = defineProblem({
  name: "conjugate",
  parameters: { theta: normal(0, 1) },
  observation: { x: scalar() },
  simulate: ({ theta }, random) => ({ x: random.normal(theta, 1) }),
});
const squared = defineProblem({
  name: "squared",
  parameters: { theta: uniform(-2, 2) },
  observation: { x: scalar() },
  simulate: ({ theta }, random) => ({ x: random.normal(theta * theta, 0.1) }),
});

export async function gatsbi(): Promise<void> {
  const rows: string[][] = [];
  for (const seed of [1, 2, 3]) {
    const options = { estimator: "gatsbi", seed, calibration: 500, effort: "quick" } as const;
    const [{ model }, { model: twoModes }] = [await trained(conjugate, options), await trained(squared, options)];
    const summaries = [];
    for (const x of [-1, 0, 1]) summaries.push((await model.infer({ x })).summary.theta);
    const [covered, errors]: number[][] = [[], []];
    for (const { truth, observation } of freshPairs(conjugate, 1000)) {
      const { samples = {}, summary } = await model.infer(observation, { seed });
      const [low, high] = computeQuantiles(samples.theta, [0.05, 0.95]);
      covered.push(Number(truth.theta > low && truth.theta < high));
      errors.push((summary.theta.mean - truth.theta) ** 2);
    }
    const draws = [...((await twoModes.infer({ x: 1 }, { seed })).samples?.theta ?? [])];
    rows.push([
      String(seed),
      summaries.map(({ mean }) => mean.toFixed(2)).join(", "),
      summaries.map(({ sd }) => sd.toFixed(2)).join(", "),
      percent(computeMean(covered)),
      computeMean(errors).toFixed(2),
      percent(computeShare(draws, (value) => value > 0)),
      computeQuantiles(draws.map(Math.abs), [0.5])[0].toFixed(2),
    ]);
  }
  printTable(["Seed", "Means", "Sds", "Own 90% coverage", "Squared error", "Positive", "Median size"], rows);
}

export async function profile(): Promise<void> {
  const problem = seaBed();
  const pairs = freshPairs(problem, 300);
  const rows: string[][] = [];
  for (const estimator of ["gatsbi", "auto"] as const) {
    const { model, seconds } = await trained(problem, {
      estimator,
      simulations: 100_000,
      effort: "quick",
      calibration: 1900,
    });
    const [correlations, scores]: number[][] = [[], []];
    for (const { truth, observation } of pairs) {
      const { summary, samples = {} } = await model.infer(observation, { draws: 64, seed: 1 });
      const means = Object.values(summary).map(({ mean }) => mean);
      correlations.push(jStat.corrcoeff(means, Object.values(truth)));
      scores.push(computeEnergyScore(Object.values(samples), Object.values(truth), Array(POINTS).fill(1)));
    }
    const { verdicts, coverage = [] } = model.manifest.test ?? {};
    rows.push([
      `\`${estimator}\``,
      ...[correlations, scores].map((values) => computeMean(values).toFixed(3)),
      percent(computeMean(Object.values(coverage[0].covered))),
      percent(verdicts?.pass ?? 0),
      seconds.toFixed(0),
      (await medianMilliseconds((call) => model.infer(pairs[call % pairs.length].observation))).toFixed(0),
    ]);
  }
  printTable(["Estimator", "Correlation", "Energy score", "90% coverage", "`pass`", "Training, s", "Answer, ms"], rows);
}
