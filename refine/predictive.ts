/** Could the simulator have produced the observation at the parameters that were found? No method is believed without it. */

import { dot } from "../numerics/cholesky.ts";
import { fitGaussian } from "../numerics/mixture.ts";
import { computeColumnMoments, minus, type Point, resampleItems } from "../numerics/points.ts";
import { range } from "../numerics/rows.ts";
import { largest } from "../numerics/statistics.ts";
import { brief, listNames } from "../numerics/values.ts";
import type { Validity } from "../runtime/answer/answer.ts";
import type { Finding } from "../runtime/checks/finding.ts";
import { validRuns } from "./budgeted-simulator.ts";
import type { MethodInputs, Result } from "./method.ts";

const LEAST_RUNS = 10;
/** How many times the largest simulated score warns, and fails. */
const [WARN_AT, FAIL_AT] = [1.15, 1.8];

/** Each summary's distance from the runs in standard deviations, and with enough runs one more score for all together. */
function scorerOf(runs: readonly Point[]): (summary: Point) => { each: number[]; whole: number } {
  const { mean, sd } = computeColumnMoments(runs);
  const floors = sd.map((value) => 1e-3 * value * value + 1e-6);
  const joint =
    runs.length >= 8 * mean.length
      ? fitGaussian(
          runs,
          runs.map(() => 1),
          floors,
        )
      : undefined;
  return (summary) => {
    const z = joint?.root.whiten(minus(summary, mean)) ?? [];
    return { each: summary.map((value, j) => Math.abs(value - mean[j]) / (sd[j] + 1e-3)), whole: Math.sqrt(dot(z, z)) };
  };
}

export async function checkPredictive(
  { budgeted, generator }: MethodInputs,
  { points, excused = [] }: Result,
): Promise<Finding<Validity["checks"]["typicality"]> | undefined> {
  const count = Math.min(budgeted.reserved, budgeted.reserved + budgeted.left);
  budgeted.reserved = 0;
  const runs = validRuns(await budgeted.simulate(resampleItems(points, count, generator)));
  if (runs.length < LEAST_RUNS) return undefined;
  const { sources, observed } = budgeted.summaries;
  const judged = range(sources.length).filter((j) => !excused.includes(j));
  const fieldsOf = (indices: readonly number[]): string[] => [...new Set(indices.map((j) => sources[j].field))];
  const simulated = runs.map(({ summary }) => judged.map((j) => summary[j]));
  const scoreOf = scorerOf(simulated);
  const [own, ...others] = [judged.map((j) => observed[j]), ...simulated].map(scoreOf);
  const peaks = others.map(({ each }) => largest(each));
  // A few runs reach less far than sound data may, and are in their own estimate of the spread.
  const slack = 1 + 10 / runs.length;
  const excess =
    Math.max(
      largest(own.each) / Math.max(3.2, largest(peaks)),
      own.whole / Math.max(3.2, largest(others.map(({ whole }) => whole))),
    ) / slack;
  const pValue =
    excess > 1
      ? 1 / (runs.length + 1)
      : (1 + peaks.filter((peak) => peak >= largest(own.each)).length) / (runs.length + 1);
  if (excess < WARN_AT) return { figures: { pValue, fields: fieldsOf(excused) }, verdict: "pass" };
  const worst = judged.filter((_, k) => own.each[k] > 0.6 * largest(own.each));
  return {
    figures: { pValue, fields: fieldsOf([...excused, ...worst]) },
    verdict: excess < FAIL_AT ? "warn" : "fail",
    reason:
      `At the parameters that were found, the simulator does not reproduce the observation. Farthest off: ${listNames(
        worst.map((j) => sources[j].name),
        5,
      )} ` + `(${brief(largest(own.each))} sd). Run posterity refine with --method robust-snl, or mend the simulator.`,
  };
}
