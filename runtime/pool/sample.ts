/**
 * The pooled posterior, in two stages. The mixtures give a cheap likelihood, which the exact tier's steps sample. Those
 * draws are then the proposal for importance sampling with an unbiased estimate of the true likelihood, so
 * k̂ and the effective size answer both for a poor proposal and for a noisy estimate.
 */

import type { Generator } from "../../numerics/generator.ts";
import { fitMixture, Gaussian, type Mixture } from "../../numerics/mixture.ts";
import { type LogDensity, type Points, resampleItems, toColumns } from "../../numerics/points.ts";
import { psis, type Smoothed } from "../../numerics/psis.ts";
import { range } from "../../numerics/rows.ts";
import { computeMean, computeMoments } from "../../numerics/statistics.ts";
import { InputError } from "../../problem/errors.ts";
import { escalate } from "../corrections/exact/escalate.ts";
import { addTails, EFFECTIVE_SIZE, OutOfRuns, proposeFrom } from "../corrections/exact/sampling.ts";
import { judgeWeights } from "../corrections/weighted.ts";
import type { PoolOptions } from "./contract.ts";
import { computeLogPrior, type Hierarchy, listPopulations } from "./hierarchy.ts";
import type { Individual } from "./individual.ts";
import { approximateLikelihood, dividePrior, estimateLikelihoods } from "./likelihood.ts";

export interface PoolDraws extends Smoothed {
  readonly points: Points;
  /** For each individual, a column for each of its coordinates, with a value for each point. */
  readonly individuals: Float64Array[][];
  /** Whether the first stage converged, and so searched for other modes. */
  readonly hasConverged: boolean;
}

export interface Pool extends Pick<PoolOptions, "progress"> {
  readonly hierarchy: Hierarchy;
  readonly individuals: readonly Individual[];
  readonly generator: Generator;
}

/** Evaluations of the cheap likelihood. Importance sampling takes under a tenth of it, and chains the rest. */
const MOST_EVALUATIONS = 100_000;
/** The second stage's rounds, its points in each, and the rounds after which weights that pass are good enough. */
const ROUNDS = { most: 5, points: 3000, eager: 2 };
/** Draws for each individual and point double from round to round, up to `most`, and to `total` over the individuals. */
const INNER = { first: 2, most: 16, total: 1600 };
/** A proposal is fitted to `draws` points, under weights that are tempered until `effective` of them count. */
const REFIT = { draws: 1500, effective: 100, components: 4, tempering: 0.7, steps: 30 };

/** A rough Gaussian from the individuals' moments, for the search to start from. */
function guessPosterior({ hierarchy, individuals }: Pool): Gaussian {
  const spreads = hierarchy.map((_, j) => {
    const { mean, sd } = computeMoments(individuals.map(({ moments }) => moments.mean[j]));
    return { mean, sd: Math.hypot(sd, computeMean(individuals.map(({ moments }) => moments.sd[j]))) / Math.SQRT2 };
  });
  const logTaus = listPopulations(hierarchy).map((_, j) => Math.log(spreads[j].sd));
  const variances = [...spreads.map(({ sd }) => (4 * sd ** 2) / individuals.length), ...logTaus.map(() => 1)];
  const covariance = variances.map((variance, a) => variances.map((_, b) => (a === b ? variance : 0)));
  return new Gaussian(1, [...spreads.map(({ mean }) => mean), ...logTaus], covariance);
}

const fitProposal = (points: Points, weights: Float64Array, generator: Generator): Mixture =>
  fitMixture(resampleItems(points, REFIT.draws, generator, weights), generator, REFIT.components);

async function sampleApproximation(pool: Pool, guess: Gaussian): Promise<Mixture | undefined> {
  const { hierarchy, individuals, generator, progress } = pool;
  let [evaluations, isPossible] = [0, false];
  const target: LogDensity = async (points) => {
    progress?.("Approximating the pool", evaluations, MOST_EVALUATIONS);
    evaluations += points.length;
    if (evaluations > MOST_EVALUATIONS) throw new OutOfRuns();
    return points.map((point) => {
      const logPrior = computeLogPrior(hierarchy, point);
      if (!Number.isFinite(logPrior)) return -Infinity;
      isPossible = true;
      const factor = dividePrior(hierarchy, point);
      const log = individuals.reduce((sum, individual) => sum + approximateLikelihood(individual, factor), logPrior);
      return Number.isFinite(log) ? log : -Infinity;
    });
  };
  const scatter = async (count: number): Promise<Points> =>
    range(count).map(() =>
      guess.mean.map((mean, j) => (j < hierarchy.length ? generator.normal() : mean + 2 * generator.normal())),
    );
  const sampling = { target, scatter, isWhole: guess.mean.map(() => false), generator };
  const { sampled } = await escalate(sampling, proposeFrom(addTails([guess]), generator));
  if (!isPossible) {
    const why = "A mean's must lie within the trained prior, on the population's scale, and a tau's above 0.";
    throw new InputError("hyperpriors", `The hyperpriors allow none of the values that were tried. ${why}`);
  }
  return sampled && fitProposal(sampled.points, sampled.weights, generator);
}

function temper(logRatios: readonly number[]): Float64Array {
  for (let step = 0; ; step++) {
    const { weights, effectiveSize } = psis(logRatios.map((log) => log * REFIT.tempering ** step));
    if (effectiveSize >= REFIT.effective || step === REFIT.steps) return weights;
  }
}

export async function samplePool(pool: Pool): Promise<PoolDraws> {
  const { hierarchy, individuals, generator, progress } = pool;
  const guess = guessPosterior(pool);
  const first = await sampleApproximation(pool, guess);
  const hasIntegral =
    listPopulations(hierarchy).length > 0 ||
    individuals.some(({ coordinates }) => coordinates.length > hierarchy.length);
  let [mixture, inner] = [first ?? [guess], hasIntegral ? INNER.first : 1];
  for (let round = 1; ; round++) {
    const proposal = proposeFrom(addTails(mixture), generator);
    const drawn = await proposal.sample(ROUNDS.points);
    const allowed = drawn.filter((point) => Number.isFinite(computeLogPrior(hierarchy, point)));
    const points = allowed.length > 0 ? allowed : drawn;
    const proposed = await proposal.logDensity(points);
    const logRatios = points.map((point, i) => computeLogPrior(hierarchy, point) - proposed[i]);
    const factors = points.map((point) => dividePrior(hierarchy, point));
    const columns: Float64Array[][] = [];
    for (const [k, individual] of individuals.entries()) {
      progress?.(`Reweighting, round ${round}`, k, individuals.length);
      const estimates = await estimateLikelihoods(hierarchy, individual, factors, inner, generator);
      for (const [i, log] of estimates.logs.entries()) logRatios[i] += log;
      columns.push(hasIntegral ? toColumns(estimates.points).map((column) => Float64Array.from(column)) : []);
    }
    const smoothed = psis(logRatios);
    const isEnough = smoothed.effectiveSize >= EFFECTIVE_SIZE || round >= ROUNDS.eager;
    if ((isEnough && judgeWeights(smoothed) === "pass") || round === ROUNDS.most)
      return { ...smoothed, points, individuals: columns, hasConverged: first !== undefined };
    mixture = fitProposal(points, temper(logRatios), generator);
    if (hasIntegral && inner < INNER.most && 2 * inner * individuals.length <= INNER.total) inner *= 2;
  }
}
