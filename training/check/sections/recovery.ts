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

/** One simulation: the posterior's median and outer quantiles, its contraction, and the z-score of its mean. */
export type RecoveryPoint = Readonly<Record<"truth" | "median" | "low" | "high" | "contraction" | "z", number>>;

export type RecoverySection = Section<Record<string, Recovery>, { name: string; points: RecoveryPoint[] }[]>;

type RecoveryTrial = Pick<Trial, "truth" | "summaries" | "quantiles" | "preference">;

/** A quantity is learned where its gain in CRPS exceeds both this share of the prior's and this many standard errors. */
const LEAST_GAIN = { share: 0.01, errors: 2.5 };
/** The joint posterior is learned where its mean sign of preference exceeds `share` by this many standard errors. */
const LEAST_PREFERENCE = { share: 0.1, errors: 3 };
const PLOTTED = 300;

function measureRecovery(trials: readonly RecoveryTrial[], j: number): { figures: Recovery; points: RecoveryPoint[] } {
  const truths = Float32Array.from(trials, ({ truth }) => truth[j]).sort();
  const variance = computeMoments(truths).sd ** 2;
  const toRank = (value: number): number => countBelow(truths, value) / truths.length;
  const shares = [...trials[0].quantiles[j].keys()].map((k, _, all) => (k + 0.5) / all.length);
  const prior = computeQuantiles(truths, shares).map(toRank);
  const before = trials.map(({ truth }) => crps(prior, toRank(truth[j])));
  const gains = trials.map(
    ({ truth, quantiles }, i) => before[i] - crps(Array.from(quantiles[j], toRank), toRank(truth[j])),
  );
  const [gain, baseline] = [computeMoments(gains), computeMean(before)];
  const points = trials.map(({ truth, summaries, quantiles }) => ({
    truth: truth[j],
    median: summaries[j].median,
    low: quantiles[j][0],
    high: quantiles[j][shares.length - 1],
    contraction: 1 - summaries[j].sd ** 2 / variance,
    z: (summaries[j].mean - truth[j]) / summaries[j].sd,
  }));
  const contractions = points.map(({ contraction }) => contraction);
  const figures = {
    explained: 1 - computeMean(trials.map(({ truth, summaries }) => (summaries[j].mean - truth[j]) ** 2)) / variance,
    contraction: computeQuantiles(contractions, [0.5])[0],
    skill: gain.mean / baseline,
    isLearned:
      gain.mean > Math.max(LEAST_GAIN.share * baseline, (LEAST_GAIN.errors * gain.sd) / Math.sqrt(trials.length)),
  };
  return { figures, points: points.slice(0, PLOTTED) };
}

/** Whether the density pairs two observations with their own parameters more often than with each other's. */
function isJointlyLearned(trials: readonly RecoveryTrial[]): boolean {
  const preferences = trials.map(({ preference = 0 }) => preference);
  const margins = range(trials.length >> 1).map((k) => preferences[2 * k] + preferences[2 * k + 1]);
  const meanSign = computeMean(margins.map((margin) => Math.sign(margin) || 0));
  return meanSign > LEAST_PREFERENCE.share + LEAST_PREFERENCE.errors / Math.sqrt(margins.length);
}

export function checkRecovery(names: readonly string[], trials: readonly RecoveryTrial[]): RecoverySection {
  const each = names.map((name, j) => ({ name, ...measureRecovery(trials, j) }));
  const base = {
    figures: Object.fromEntries(each.map(({ name, figures }) => [name, figures])),
    plot: each.map(({ name, points }) => ({ name, points })),
  };
  const unlearned = each.filter(({ figures }) => !figures.isLearned).map(({ name }) => name);
  if (unlearned.length === names.length && !isJointlyLearned(trials)) {
    const reading =
      "The model merely returns the prior: no parameter is known any better after the observation than before it. " +
      "Check that the simulator's output depends on its parameters, and that its noise does not drown their effect. " +
      "More simulations can help only if both hold.";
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
