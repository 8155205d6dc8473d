/** What to do about a network that is found inaccurate. More simulations are only one of the remedies. */

import { computeShare } from "../../../numerics/statistics.ts";
import { percent } from "../../../numerics/values.ts";
import type { Manifest } from "../../../runtime/bundle/manifest.ts";
import type { Trial } from "../trials.ts";

/** Typicality is calibrated to flag a few in a hundred of the simulator's own runs, however poor the network is. */
const MOST_ATYPICAL = 0.15;
/** The most runs that training makes by itself. Beyond them, the network limits the fit more than the runs do. */
const MANY_SIMULATIONS = 100_000;

export const CHANGED_PROBLEM =
  "the simulator or the prior may have changed since training. If so, train again on the problem as it now is.";

/** `manifest` tells which remedies are left to try. */
export function adviseOnMisfit(trials: readonly Trial[], manifest?: Manifest): string {
  const atypical = computeShare(trials, ({ findings }) => findings.typicality.verdict !== "pass");
  if (atypical > MOST_ATYPICAL) return `${percent(atypical)} of these simulations are atypical, so ${CHANGED_PROBLEM}`;
  const { table, simulations = 0, effort } = manifest?.provenance ?? {};
  const remedies = [
    ...(simulations < MANY_SIMULATIONS ? [table ? "a table of more parameter points" : "more simulations"] : []),
    ...(effort === "thorough" ? [] : ["a higher effort"]),
  ];
  const remedy = remedies.join(" or ") || "another --estimator";
  return manifest?.test?.passed
    ? `The model passed its test when it was trained, so see first whether the problem has changed. If not, train with ${remedy}.`
    : `Train with ${remedy}.`;
}
