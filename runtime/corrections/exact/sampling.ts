/** What the steps of the exact tier share. They work on points in unbounded coordinates. */

import type { Generator } from "../../../numerics/generator.ts";
import {
  type Gaussian,
  type Mixture,
  mixtureLogDensity,
  reweighMixture,
  widenMixture,
} from "../../../numerics/mixture.ts";
import { batched, type LogDensity, minus, type Point, type Points, resampleItems } from "../../../numerics/points.ts";
import { psis, type Smoothed } from "../../../numerics/psis.ts";
import { range } from "../../../numerics/rows.ts";

export interface Proposal {
  sample(count: number): Promise<Points>;
  readonly logDensity: LogDensity;
}

export interface Sampling {
  /** The log of prior times likelihood. It throws `OutOfRuns` once its budget is spent. */
  readonly target: LogDensity;
  /** Draws of the prior, or of something as broad. */
  scatter(count: number): Promise<Points>;
  /** Whether each coordinate is a whole number, spread evenly over its unit cell. */
  readonly isWhole: readonly boolean[];
  readonly generator: Generator;
}

export class OutOfRuns extends Error {}

export interface Weighted extends Smoothed {
  readonly points: Points;
  readonly heights: readonly number[];
}

/** At this effective size, a median's Monte Carlo error is 0.03 sd and a 90% width's is 2.5%. */
export const EFFECTIVE_SIZE = 1500;
/** The first draws of a proposal, and the most that it may take to reach the effective size. */
const PROPOSALS = { first: 1800, most: 7000 };
/** Under this, the ratios have a finite variance. The usual limit of 0.7 leaves errors of over 0.1 sd. */
const K_HAT_LIMIT = 0.5;
/** Near-equal weights have a tail that is all noise, so k̂ may then go up to the usual limit. */
const EVEN = { share: 0.5, kHat: 0.7 };

export const chooseKHatLimit = (effectiveSize: number, draws: number): number =>
  effectiveSize > EVEN.share * draws ? EVEN.kHat : K_HAT_LIMIT;

const hasLightTail = ({ kHat, effectiveSize, points }: Weighted): boolean =>
  kHat <= chooseKHatLimit(effectiveSize, points.length);

export const isGood = (weighted: Weighted): boolean =>
  hasLightTail(weighted) && weighted.effectiveSize >= EFFECTIVE_SIZE;

/** Pareto smoothed importance sampling, which goes on for as long as the effective size is within reach. */
export async function weighProposal(proposal: Proposal, target: LogDensity): Promise<Weighted> {
  const [points, heights, ratios]: [Point[], number[], number[]] = [[], [], []];
  for (let wanted = PROPOSALS.first; ; ) {
    const more = await proposal.sample(wanted - points.length);
    const [own, proposed] = [await target(more), await proposal.logDensity(more)];
    for (const [i, point] of more.entries()) {
      points.push(point);
      heights.push(own[i]);
      ratios.push(own[i] - proposed[i]);
    }
    const weighted = { ...psis(ratios), points, heights };
    wanted = Math.ceil((1.1 * points.length * EFFECTIVE_SIZE) / weighted.effectiveSize);
    if (isGood(weighted) || !hasLightTail(weighted) || wanted > PROPOSALS.most) return weighted;
  }
}

/** Shares and widths of a scale mixture, whose tails are like those of Student's t. */
const TAILS = [
  [0.8, 1.05],
  [0.16, 1.7],
  [0.04, 3.5],
];

export const addTails = (mixture: Mixture): Mixture =>
  TAILS.flatMap(([share, width]) => reweighMixture(widenMixture(mixture, width), share));

/** Draws come in antithetic pairs, which takes most of the Monte Carlo error out of a median. */
export function proposeFrom(mixture: Mixture, generator: Generator): Proposal {
  const weights = Float64Array.from(mixture, ({ weight }) => weight);
  function drawPair({ mean, root }: Gaussian): Points {
    const offset = root.colour(generator.normals(mean.length));
    return [minus(mean, offset), mean.map((value, j) => value + offset[j])];
  }
  return {
    sample: async (count) => resampleItems(mixture, Math.ceil(count / 2), generator, weights).flatMap(drawPair),
    logDensity: batched((point) => mixtureLogDensity(mixture, point)),
  };
}

/** The points in descending order of height, without those that have none. */
export const rankPoints = (points: Points, heights: ArrayLike<number>): Point[] =>
  range(points.length)
    .filter((i) => heights[i] > -Infinity)
    .sort((a, b) => heights[b] - heights[a])
    .map((i) => points[i]);
