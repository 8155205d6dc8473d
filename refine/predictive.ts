/** The posterior predictive check of every method: could the parameters that it found have produced the observation? */

import { dot } from "../numerics/cholesky.ts";
import { fitGaussian } from "../numerics/mixture.ts";
import { computeColumnMoments, minus, type Point, resampleItems } from "../numerics/points.ts";
import { range } from "../numerics/rows.ts";
import { largest } from "../numerics/statistics.ts";
import { brief, listNames } from "../numerics/values.ts";
import type { Validity } from "../runtime/answer/answer.ts";
import type { Finding } from "../runtime/checks/finding.ts";
import { keepValid } from "./budgeted-simulator.ts";
import type { Result, Setup } from "./method.ts";

/** The valid runs that the check needs, and the runs for each summary that a covariance needs. */
const LEAST_RUNS = { check: 10, covariance: 8 };
/** How many times the largest simulated score warns, and fails. A score of up to `leastScore` is always ordinary. */
const EXCESS = { warn: 1.15, fail: 1.8, leastScore: 3.2 };
/** The excess is divided by 1 + this / runs, since a few runs understate the largest score that sound data may have. */
const SLACK_RUNS = 10;
/** A summary is named in the reason if its score is above this share of the largest. */
const NAMED_SHARE = 0.6;
/** It keeps a summary that does not vary from dividing by 0. */
const FLOOR = 1e-3;

/** Scores each summary by its absolute z-score and, given enough runs, all of them by their Mahalanobis distance. */
function fitScorer(runs: readonly Point[]): (summary: Point) => { each: number[]; whole: number } {
  const { mean, sd } = computeColumnMoments(runs);
  const floors = sd.map((value) => FLOOR * value * value + FLOOR * FLOOR);
  const hasEnough = runs.length >= LEAST_RUNS.covariance * mean.length;
  const joint = hasEnough ? fitGaussian(runs, Array(runs.length).fill(1), floors) : undefined;
  return (summary) => {
    const z = joint?.root.whiten(minus(summary, mean)) ?? [];
    const each = summary.map((value, j) => Math.abs(value - mean[j]) / (sd[j] + FLOOR));
    return { each, whole: Math.sqrt(dot(z, z)) };
  };
}

export async function checkPredictive(
  { simulator, generator }: Setup,
  { points, excused = [] }: Result,
): Promise<Finding<Validity["checks"]["typicality"]> | undefined> {
  const count = Math.min(simulator.reserved, simulator.reserved + simulator.left);
  simulator.reserved = 0;
  const runs = keepValid(await simulator.simulate(resampleItems(points, count, generator)));
  if (runs.length < LEAST_RUNS.check) return undefined;
  const { sources, observed } = simulator.summaries;
  const checked = range(sources.length).filter((j) => !excused.includes(j));
  const listFields = (indices: readonly number[]): string[] => [...new Set(indices.map((j) => sources[j].field))];
  const simulated = runs.map(({ summary }) => checked.map((j) => summary[j]));
  const [own, ...others] = [checked.map((j) => observed[j]), ...simulated].map(fitScorer(simulated));
  const [peak, ...peaks] = [own, ...others].map(({ each }) => largest(each));
  const wholes = others.map(({ whole }) => whole);
  const compare = (score: number, scores: number[]): number => score / Math.max(EXCESS.leastScore, largest(scores));

  const slack = 1 + SLACK_RUNS / runs.length;
  const excess = Math.max(compare(peak, peaks), compare(own.whole, wholes)) / slack;
  const pValue = (1 + (excess > 1 ? 0 : peaks.filter((other) => other >= peak).length)) / (runs.length + 1);
  if (excess < EXCESS.warn) return { figures: { pValue, fields: listFields(excused) }, verdict: "pass" };
  const worst = checked.filter((_, k) => own.each[k] > NAMED_SHARE * peak);
  const names = worst.map((j) => sources[j].name);
  return {
    figures: { pValue, fields: listFields([...excused, ...worst]) },
    verdict: excess < EXCESS.fail ? "warn" : "fail",
    reason: `At the parameters that were found, the simulator does not reproduce the observation. Farthest off: ${listNames(names, 5)} (${brief(peak)} sd). Run posterity refine with --method robust-snl, or mend the simulator.`,
  };
}
