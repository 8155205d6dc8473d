/**
 * Does the network use all that the data say? A posterior that ignores some of it is still calibrated, so the other
 * checks pass it. But its draws explain the observation worse than the true parameters do (Modrák et al., arXiv 2211.02383).
 *
 * Training measures that on simulations, and stores a tree of the results. An emulator also tests each request: under a
 * right posterior for D parameters, the draws' mean log-likelihood lies about D/2 below the best one's, or less.
 */

import { computeMean } from "../../numerics/statistics.ts";
import { brief } from "../../numerics/values.ts";
import { findLeaf } from "../answer/adaptive.ts";
import type { EncodedObservation } from "../answer/amortized.ts";
import type { Validity } from "../answer/answer.ts";
import { PROBES } from "../answer/reference-draws.ts";
import type { Manifest } from "../bundle/manifest.ts";
import type { Session } from "../engines/engine.ts";
import type { Finding } from "./finding.ts";

/** Below this ratio in the worst direction, each parameter's own interval was mostly close to exact in `bench/matrix.ts`. */
export const WARN_AT = 1.5;

/** The limit on the gap where training measured none. It lies well above the D/2 of a right posterior. */
export const gapLimit = (parameters: number): number => parameters + 3;

/** How far the probes' mean emulated log-likelihood lies below the best one's. */
export async function computeGap(emulator: Session, { inputs, probes }: EncodedObservation): Promise<number> {
  const parameters = { data: probes, dims: [1, probes.length / PROBES, PROBES] };
  const { data } = (await emulator.run({ ...inputs, parameters })).logLikelihood;
  return Math.max(...data) - computeMean(data);
}

export async function judgeInformation(
  { calibration: { information }, provenance }: Manifest,
  encoded: EncodedObservation,
  emulator: Session | undefined,
): Promise<Finding<Validity["checks"]["information"]>> {
  const d = encoded.probes.length / PROBES;
  const gap = emulator ? await computeGap(emulator, encoded) : 0;
  const learned = information?.widthRatios[findLeaf(information.tree, encoded.features)] ?? 1;
  const ratio = Math.max(learned, gap > (information?.gapLimit ?? gapLimit(d)) ? Math.sqrt((2 * gap) / d) : 1);
  const figures = { widthRatio: information || emulator ? Math.min(ratio, Number.MAX_VALUE) : null };
  if (ratio < WARN_AT) return { figures, verdict: "pass" };
  const reason =
    `The network leaves some of the data's information unused. The intervals still cover, but the data allow a posterior about ${brief(ratio)} times as sharp, or more, in some direction, and its centre may lie elsewhere. ` +
    `Retrain ${provenance.table ? "on a table with more rows" : "with more simulations"}, or with --effort thorough.`;
  return { figures, verdict: "warn", reason };
}
