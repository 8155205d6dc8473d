/**
 * The amortized Bayesian workflow (Li, Vehtari, Bürkner, Radev, Acerbi and Schmitt, arXiv 2409.04332): the network's draws
 * with PSIS, failing that a Laplace fit with PSIS, and failing that many short chains.
 */

import { fitMixture, type Mixture, reweighMixture } from "../../../numerics/mixture.ts";
import { type Points, resampleItems } from "../../../numerics/points.ts";
import { equalWeights } from "../../../numerics/statistics.ts";
import { finiteOrNull } from "../../../numerics/values.ts";
import type { ExactStep } from "../../answer/answer.ts";
import { CHAINS, haveConverged, runChains } from "./chains.ts";
import { ModeSearch } from "./modes.ts";
import {
  addTails,
  isGood,
  OutOfRuns,
  type Proposal,
  proposeFrom,
  rankPoints,
  type Sampling,
  type Weighted,
  weighProposal,
} from "./sampling.ts";

export interface Sampled extends Pick<Weighted, "points" | "heights" | "weights"> {
  readonly logEvidence: number | null;
}

export interface Escalation {
  /** In the order that they were tried. */
  readonly steps: ExactStep[];
  /** From the last step, if its diagnostic was good. */
  readonly sampled?: Sampled;
}

/**
 * Evaluations that the search for modes gets: where the network's draws look sound, and for each squared parameter
 * where they do not. A climb takes about 15 for each squared parameter.
 */
const SEARCH = { usual: 1800, perSquare: 200, least: 3000, most: 40_000 };
/** The network's best draws that climbs start from, as ranks. Neighbours in rank mostly lead to one mode. */
const STARTING_RANKS = [0, 3, 10, 30];
/** How often the Laplace fit is refitted to its own weighted draws, where those are worth this many for each parameter. */
const REFITS = { count: 2, leastEffective: 15, draws: 2000, components: 4, kept: 0.15 };

const describeStep = (method: ExactStep["method"], weighted: Weighted): ExactStep => ({
  method,
  good: isGood(weighted),
  kHat: finiteOrNull(weighted.kHat),
  effectiveSampleSize: weighted.effectiveSize,
});

const toSampled = ({ points, heights, weights, logMean }: Weighted): Sampled => ({
  points,
  heights,
  weights,
  logEvidence: logMean,
});

function refit({ points, weights, effectiveSize }: Weighted, laplace: Mixture, { generator }: Sampling): Mixture {
  const draws = resampleItems(points, Math.min(REFITS.draws, Math.round(2 * effectiveSize)), generator, weights);
  return [
    ...reweighMixture(fitMixture(draws, generator, REFITS.components), 1 - REFITS.kept),
    ...reweighMixture(laplace, REFITS.kept),
  ];
}

async function takeSteps(sampling: Sampling, network: Proposal, steps: ExactStep[]): Promise<Sampled | undefined> {
  const { target, generator } = sampling;
  const search = new ModeSearch(sampling);
  let weighted = await weighProposal(network, target);
  const first = { ...describeStep("importance", weighted), good: false };
  steps.push(first);
  if (isGood(weighted)) {
    first.good = !(await search.findsMissed(network, weighted, SEARCH.usual));
    if (first.good) return toSampled(weighted);
    steps[0] = { ...first, missedMode: true };
  }

  const ranked = rankPoints(weighted.points, weighted.heights);
  const d = sampling.isWhole.length;
  const near = STARTING_RANKS.flatMap((rank) => (ranked[rank] ? [ranked[rank]] : []));
  await search.search(Math.min(SEARCH.most, Math.max(SEARCH.least, SEARCH.perSquare * d * d)), near);
  const laplace = search.toMixture();
  if (laplace.length === 0) return undefined;
  let mixture = laplace;
  for (let round = 0; round <= REFITS.count; round++) {
    const earlier = weighted;
    weighted = await weighProposal(proposeFrom(addTails(mixture), generator), target);
    steps[1] = describeStep("laplace", weighted);
    if (isGood(weighted)) return toSampled(weighted);
    // A posterior that is far from a Gaussian may be better shown by the network's draws than by the fit's.
    const best =
      round === 0 && !steps[0].missedMode && earlier.effectiveSize > weighted.effectiveSize ? earlier : weighted;
    if (best.effectiveSize < REFITS.leastEffective * d) break;
    mixture = refit(best, laplace, sampling);
  }

  // Chains start in every mode, so that they disagree if they cannot cross between them.
  const peaks: Points = laplace.slice(0, CHAINS / 2).map(({ mean }) => mean);
  const starts = [...peaks, ...resampleItems(weighted.points, CHAINS - peaks.length, generator, weighted.weights)];
  const { points, heights, ...convergence } = await runChains(sampling, starts, mixture);
  const good = haveConverged(convergence);
  steps.push({
    method: "chains",
    good,
    rHat: finiteOrNull(convergence.rHat),
    effectiveSampleSize: convergence.effectiveSize,
  });
  return good ? { points, heights, weights: equalWeights(points.length), logEvidence: null } : undefined;
}

/** Stops at the first step whose diagnostic is good, or when the runs are spent. */
export async function escalate(sampling: Sampling, network: Proposal): Promise<Escalation> {
  const steps: ExactStep[] = [];
  try {
    const sampled = await takeSteps(sampling, network, steps);
    return sampled ? { steps, sampled } : { steps };
  } catch (error) {
    if (error instanceof OutOfRuns) return { steps };
    throw error;
  }
}
