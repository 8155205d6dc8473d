/** Trials that ask only whether the conformal sets hold the truth, and so skip the costlier checks and ranks. */

import { getRow, range } from "../../numerics/rows.ts";
import { Layout } from "../../problem/layout.ts";
import { countValues } from "../../problem/variables.ts";
import { computeConformalEstimates, encodeObservation } from "../../runtime/answer/amortized.ts";
import { evaluateDensity } from "../../runtime/answer/posterior.ts";
import { listQuantities } from "../../runtime/answer/quantities.ts";
import type { OpenedModel } from "../../runtime/model.ts";
import { covers, LEVELS, type Trial, type TrialOptions } from "./trials.ts";

export async function runCoverageTrials(
  { model: { manifest }, calibration, posterior }: OpenedModel,
  { truth, x, reporter }: TrialOptions,
): Promise<Pick<Trial, "truth" | "covered">[]> {
  const quantities = listQuantities(manifest);
  const layout = new Layout(manifest.observation);
  const trials = [];
  for (let i = 0; i < x.count; i++) {
    const encoded = await encodeObservation(manifest, posterior, calibration, layout.read(getRow(x, i)));
    const own = getRow(truth, i);
    const point = range(countValues(manifest.parameters)).map((j) => own.slice(j, j + 1));
    const logProb = posterior.logProb && (await evaluateDensity(posterior, encoded.context, point));
    const covered = LEVELS.map((level) => {
      const estimates = computeConformalEstimates(quantities, calibration, encoded, level);
      const inRegion = logProb ? [logProb[0] >= (estimates.region?.minLogProb ?? -Infinity)] : [];
      return [...quantities.map((quantity, j) => covers(estimates, quantity, own[j])), ...inRegion];
    });
    trials.push({ truth: own, covered });
    reporter.progress?.("Testing coverage", i + 1, x.count);
  }
  return trials;
}
