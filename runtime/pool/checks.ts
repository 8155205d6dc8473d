/** The reasons to doubt a pooled answer. */

import { computeMoments } from "../../numerics/statistics.ts";
import { brief, listNames, percent } from "../../numerics/values.ts";
import type { Manifest } from "../bundle/manifest.ts";
import type { Opinion } from "../checks/finding.ts";
import { judgeWeights } from "../corrections/weighted.ts";
import { isBetween, readTaus } from "./hierarchy.ts";
import type { Pool, PoolDraws } from "./sample.ts";

interface Context {
  readonly manifest: Manifest;
  /** They say which observation is which. */
  readonly names: readonly string[];
  readonly isExact: boolean;
}

/** No check of one answer sees a bias of 0.1 sd. Past this gain, that would move a pool by over 0.3 sd. */
const MOST_BIAS_GAIN = 3;
/** More of an individual's pooled posterior than this, beyond the trained prior, rests on extrapolation. */
const MOST_BEYOND = 0.05;
/**
 * Repeats disagree if the mean square of their z-scores is over `square` by `errors` standard errors, or if one lies `alone`
 * sds out. The limits are loose, since the scores treat each likelihood as a normal.
 */
const DISAGREEMENT = { square: 1.3, errors: 4, alone: 5 };
/** An observation with a smaller precision, in units of the prior's, has too noisy a z-score. */
const LEAST_PRECISION = 0.25;

function summariseMean({ points, weights }: PoolDraws, j: number): { mean: number; sd: number } {
  return computeMoments(
    points.map((point) => point[j]),
    weights,
  );
}

/** By normal approximations. For n informative repeats it is √n, and it is less where individuals differ. */
export function measureBiasGain({ hierarchy, individuals }: Pool, draws: PoolDraws): number {
  const taus = draws.points.map((point) => readTaus(hierarchy, point));
  const gains = hierarchy.map((_, j) => {
    const tau = taus.reduce((sum, own, i) => sum + draws.weights[i] * own[j], 0);
    const pull = individuals.reduce((sum, { moments: { sd } }) => sum + sd[j] / (sd[j] ** 2 + tau ** 2), 0);
    return pull * summariseMean(draws, j).sd;
  });
  return Math.max(...gains);
}

function checkSampling(draws: PoolDraws): Opinion[] {
  const { kHat, effectiveSize, points, hasConverged } = draws;
  const verdict = judgeWeights(draws);
  const figures = `${Number.isFinite(kHat) ? `k̂ is ${brief(kHat)}, and ` : ""}${Math.round(effectiveSize)} of ${points.length} draws are effective`;
  const remedy =
    "Pool fewer parameters or fewer observations, or train with a prior that is wider than the population.";
  if (verdict !== "pass") return [{ verdict, reason: `The pool's weights are unreliable: ${figures}. ${remedy}` }];
  const reason = `The search for the pooled posterior did not converge, so it may have other modes. ${remedy}`;
  return hasConverged ? [] : [{ verdict: "warn", reason }];
}

function adviseOnBias({ estimator, provenance }: Manifest, isExact: boolean): string {
  if (isExact)
    return 'The answers are exact, but a Gaussian mixture stands for each. That is avoided only where the "problem" is given, its simulator is replayed, and all its parameters are real numbers.';
  return estimator.capabilities.density && !provenance.table
    ? 'To remove the network\'s, pool with "correct": "exact" (--correct exact), which needs a likelihood or a simulator that can be replayed.'
    : "Pool simulated observations with known parameters to see how large it is.";
}

function checkBias({ individuals }: Pool, gain: number, { manifest, isExact }: Context): Opinion[] {
  const isFitted = individuals.some(({ source }) => source === "draws");
  if (gain <= MOST_BIAS_GAIN || (isExact && !isFitted)) return [];
  const growth = `A bias that the answers share grows ${brief(gain)}-fold in this pool: if each were 0.1 sd off, this would be ${brief(gain / 10)} sd off.`;
  return [{ verdict: "warn", reason: `${growth} ${adviseOnBias(manifest, isExact)}` }];
}

function checkRange({ hierarchy }: Pool, { points, weights, individuals }: PoolDraws): Opinion[] {
  return hierarchy.flatMap(({ name, trained, isShared }, j): Opinion[] => {
    const columns = [points.map((point) => point[j]), ...(isShared ? [] : individuals.map((own) => own[j]))];
    const beyond = columns.reduce((most, column) => {
      const share = weights.reduce((sum, weight, i) => sum + (isBetween(trained, column[i]) ? 0 : weight), 0);
      return Math.max(most, share);
    }, 0);
    const reason = `${percent(beyond)} of a pooled posterior of ${name} lies beyond the values that the model was trained on. Train with a wider prior.`;
    return beyond > MOST_BEYOND ? [{ verdict: "warn", reason }] : [];
  });
}

/** Cochran's test of heterogeneity, on each likelihood as the quotient of a normal posterior and the normal prior. */
function checkAgreement({ hierarchy, individuals }: Pool, draws: PoolDraws, names: readonly string[]): Opinion[] {
  return hierarchy.flatMap(({ name, isShared }, j): Opinion[] => {
    if (!isShared) return [];
    const { mean: pooled } = summariseMean(draws, j);
    const scores = individuals.flatMap(({ moments: { mean, sd } }, i) => {
      const precision = sd[j] ** -2 - 1;
      const square = ((mean[j] - pooled) / sd[j] ** 2 + pooled) ** 2 / precision;
      return precision > LEAST_PRECISION ? [{ square, name: names[i] }] : [];
    });
    const square = scores.reduce((sum, score) => sum + score.square, 0) / scores.length;
    const far = scores.filter((score) => score.square > DISAGREEMENT.alone ** 2).map((score) => score.name);
    const isScattered = square > DISAGREEMENT.square + DISAGREEMENT.errors * Math.sqrt(2 / scores.length);
    if (!isScattered && far.length === 0) return [];
    const which = far.length > 0 ? ` Over ${DISAGREEMENT.alone} sds out: ${listNames(far)}.` : "";
    const reason = `The observations disagree about ${name}: they scatter ${brief(Math.sqrt(square))} times as widely as repeats would.${which} If it varies between them, put it in "population".`;
    return [{ verdict: isScattered ? "fail" : "warn", reason }];
  });
}

function passOnVerdicts({ individuals }: Pool, names: readonly string[]): Opinion[] {
  return (["fail", "warn"] as const).flatMap((verdict) => {
    const flagged = [...individuals.keys()].filter((i) => individuals[i].validity.verdict === verdict);
    if (flagged.length === 0) return [];
    const [first] = flagged;
    const list = listNames(flagged.map((i) => names[i]));
    const reason = `${flagged.length} of ${names.length} observations got "${verdict}" alone: ${list}. None is left out of the pool. For ${names[first]}: ${individuals[first].validity.reasons[0]}`;
    return [{ verdict, reason }];
  });
}

export function checkPool(pool: Pool, draws: PoolDraws, context: Context): Opinion[] {
  const { names } = context;
  return [
    ...checkSampling(draws),
    ...checkAgreement(pool, draws, names),
    ...checkRange(pool, draws),
    ...checkBias(pool, measureBiasGain(pool, draws), context),
    ...passOnVerdicts(pool, names),
  ];
}
