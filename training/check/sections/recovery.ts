/** Does the model learn anything? The prior itself is perfectly calibrated, so no check of calibration can tell. */

import { range } from "../../../numerics/rows.ts";
import { computeMean, computeMoments, computeQuantiles, countBelow, crps } from "../../../numerics/statistics.ts";
import { listNames, percent } from "../../../numerics/values.ts";
import type { Trial } from "../trials.ts";
import type { Section } from "./section.ts";

export interface Recovery {
  /** The share of the prior's variance that the posterior mean explains. */
  readonly explained: number;
  /** The median of 1 − posterior variance / prior variance. */
  readonly contraction: number;
  /** 1 less the ratio of the posterior's CRPS to the prior's, on the scale of the prior's ranks. */
  readonly skill: number;
  readonly isLearned: boolean;
}

export interface RecoveryPoint {
  readonly truth: number;
  readonly median: number;
  readonly low: number;
  readonly high: number;
  readonly contraction: number;
  readonly z: number;
}

export type RecoverySection = Section<Record<string, Recovery>, { name: string; points: RecoveryPoint[] }[]>;

type Seen = Pick<Trial, "truth" | "summaries" | "quantiles" | "preference">;

const LEAST_SKILL = 0.01;
const PLOTTED = 300;

function recoveryOf(trials: readonly Seen[], j: number): { figures: Recovery; points: RecoveryPoint[] } {
  const truths = Float32Array.from(trials, ({ truth }) => truth[j]).sort();
  const variance = computeMoments(truths).sd ** 2;
  const rankOf = (value: number): number => countBelow(truths, value) / truths.length;
  const shares = [...trials[0].quantiles[j].keys()].map((k, _, all) => (k + 0.5) / all.length);
  const prior = computeQuantiles(truths, shares).map(rankOf);
  const before = trials.map(({ truth }) => crps(prior, rankOf(truth[j])));
  const gains = trials.map(
    ({ truth, quantiles }, i) => before[i] - crps(Array.from(quantiles[j], rankOf), rankOf(truth[j])),
  );
  const [gain, usual] = [computeMoments(gains), computeMean(before)];
  const points = trials.map(({ truth, summaries, quantiles }) => ({
    truth: truth[j],
    median: summaries[j].median,
    low: quantiles[j][0],
    high: quantiles[j][shares.length - 1],
    contraction: 1 - summaries[j].sd ** 2 / variance,
    z: (summaries[j].mean - truth[j]) / summaries[j].sd,
  }));
  const figures = {
    explained: 1 - computeMean(trials.map(({ truth, summaries }) => (summaries[j].mean - truth[j]) ** 2)) / variance,
    contraction: computeQuantiles(
      points.map(({ contraction }) => contraction),
      [0.5],
    )[0],
    skill: gain.mean / usual,
    isLearned: gain.mean > Math.max(LEAST_SKILL * usual, (2.5 * gain.sd) / Math.sqrt(trials.length)),
  };
  return { figures, points: points.slice(0, PLOTTED) };
}

/** Whether the density pairs two observations with their own parameters more often than with each other's. */
function isJointlyLearned(trials: readonly Seen[]): boolean {
  const margins = range(trials.length >> 1).map(
    (k) => (trials[2 * k].preference ?? 0) + (trials[2 * k + 1].preference ?? 0),
  );
  return computeMean(margins.map((margin) => Math.sign(margin) || 0)) > 0.1 + 3 / Math.sqrt(margins.length);
}

export function checkRecovery(names: readonly string[], trials: readonly Seen[]): RecoverySection {
  const each = names.map((name, j) => ({ name, ...recoveryOf(trials, j) }));
  const base = {
    figures: Object.fromEntries(each.map(({ name, figures }) => [name, figures])),
    plot: each.map(({ name, points }) => ({ name, points })),
  };
  const unlearned = each.filter(({ figures }) => !figures.isLearned).map(({ name }) => name);
  if (unlearned.length === names.length && !isJointlyLearned(trials)) {
    const reading =
      "The model merely returns the prior: no parameter is known any better after the observation than before it. " +
      "Check that the simulator's output depends on its parameters, and train with more simulations.";
    return { status: "fail", reading, ...base };
  }
  if (unlearned.length > 0) {
    const reading = `The observation says next to nothing about ${listNames(unlearned)}, taken alone, so the answer there is the prior. That may be the simulator's nature and no fault of the network.`;
    return { status: "warn", reading, ...base };
  }
  const weakest = each.reduce((least, other) => (other.figures.skill < least.figures.skill ? other : least));
  const reading = `The observation narrows every quantity. It says least about ${weakest.name}, whose posterior scores ${percent(weakest.figures.skill)} better than its prior.`;
  return { status: "pass", reading, ...base };
}
