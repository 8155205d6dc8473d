/** The search for the posterior's modes. No diagnostic of a sampler can tell of a mode that it never visited. */

import { Gaussian, type Mixture } from "../../../numerics/mixture.ts";
import { climb, type Peak } from "../../../numerics/newton.ts";
import { type LogDensity, minus, type Point, type Points, toColumns } from "../../../numerics/points.ts";
import { range } from "../../../numerics/rows.ts";
import { computeQuantiles, largest, normaliseLogWeights } from "../../../numerics/statistics.ts";
import { type Proposal, rankPoints, type Sampling, type Weighted } from "./sampling.ts";

export interface Mode extends Pick<Peak, "height" | "hasConverged"> {
  /** The Laplace approximation, and the log of the mass that it gives the mode. */
  readonly shape: Gaussian;
  readonly logMass: number;
}

/** Draws of the prior that the climbs are started from: alternately the best, and any. */
const SCATTERED = 300;
/** A climb's first steps, as a share of the prior's interquartile range. */
const FIRST_STEP = 0.1;
/** A mode with a smaller share of the mass moves no interval. */
const LEAST_SHARE = 0.005;
/** A proposal covers a point where the importance ratio is within this factor of its mean. */
const COVERED_RATIO = 20;
/** The variance along a whole number, which the climb does not move. */
const CELL_VARIANCE = 0.25;

function describePeak({ point, height, axes, hasConverged }: Peak, isWhole: readonly boolean[]): Mode {
  const covariance = point.map((_, a) =>
    point.map((__, b) =>
      axes.reduce((sum, axis) => sum + axis[a] * axis[b], a === b && isWhole[a] ? CELL_VARIANCE : 0),
    ),
  );
  const shape = new Gaussian(1, point, covariance);
  return { shape, height, hasConverged, logMass: height - shape.logDensity(point) };
}

/** Whether a point lies within a sd or so of a mode, along every axis. */
const isAt = ({ shape }: Mode, point: Point): boolean =>
  Math.hypot(...shape.root.whiten(minus(point, shape.mean))) < Math.sqrt(point.length + 1);

/** Keeps what it has found from one search to the next. */
export class ModeSearch {
  readonly modes: Mode[] = [];
  private starts: Point[] | undefined;
  private axes: Points = [];
  private summit = -Infinity;
  private evaluations = 0;
  private readonly sampling: Sampling;

  constructor(sampling: Sampling) {
    this.sampling = sampling;
  }

  private readonly target: LogDensity = async (points) => {
    const heights = await this.sampling.target(points);
    this.evaluations += points.length;
    this.summit = Math.max(this.summit, largest(heights));
    return heights;
  };

  private async listStarts(): Promise<Point[]> {
    if (this.starts) return this.starts;
    const scattered = await this.sampling.scatter(SCATTERED);
    this.axes = toColumns(scattered).flatMap((column, j) => {
      const [low, high] = computeQuantiles(column, [0.25, 0.75]);
      return this.sampling.isWhole[j]
        ? []
        : [scattered[0].map((_, k) => (k === j ? FIRST_STEP * (high - low || 1) : 0))];
    });
    const ranked = rankPoints(scattered, await this.target(scattered));
    const allowed = new Set(ranked);
    const unranked = scattered.filter((point) => allowed.has(point));
    this.starts = [...new Set(range(ranked.length).flatMap((k) => [ranked[k], unranked[k]]))];
    return this.starts;
  }

  /** Climbs from `near`, and then from further draws of the prior, until it has made about `evaluations`. */
  async search(
    evaluations: number,
    near: Points = [],
    isCovered?: (point: Point, height: number) => Promise<boolean>,
  ): Promise<void> {
    const end = this.evaluations + evaluations;
    const starts = await this.listStarts();
    starts.unshift(...near);
    while (this.evaluations < end && starts.length > 0) {
      let isKnown = false;
      const isDone = async (point: Point, height: number): Promise<boolean> => {
        isKnown =
          this.modes.some((mode) => mode.hasConverged && isAt(mode, point)) ||
          (await isCovered?.(point, height)) === true;
        // A climb that is under way may run somewhat over.
        return isKnown || this.evaluations > end + evaluations / 4;
      };
      const peak = await climb(this.target, starts.shift() as Point, { axes: this.axes, summit: this.summit, isDone });
      if (!isKnown && peak.height > -Infinity) this.modes.push(describePeak(peak, this.sampling.isWhole));
    }
  }

  /** The modes that hold any mass to speak of, weighted by it. */
  toMixture(): Mixture {
    const distinct: Mode[] = [];
    for (const mode of this.modes.toSorted((a, b) => b.height - a.height))
      if (!distinct.some((other) => isAt(other, mode.shape.mean)) && mode.height > this.summit - depth(mode))
        distinct.push(mode);
    const shares = normaliseLogWeights(distinct.map(({ logMass }) => logMass));
    // Square roots, since a Laplace approximation's mass is rough and no mode should go short of draws.
    const kept = [...distinct.keys()].filter((k) => shares[k] > LEAST_SHARE / 10);
    const total = kept.reduce((sum, k) => sum + Math.sqrt(shares[k]), 0);
    return kept.map(
      (k) => new Gaussian(Math.sqrt(shares[k]) / total, distinct[k].shape.mean, distinct[k].shape.covariance),
    );
  }

  /** Searches for a mode that holds mass where `proposal` put next to no draws. */
  async findsMissed(
    proposal: Proposal,
    { heights, logMean, weights }: Weighted,
    evaluations: number,
  ): Promise<boolean> {
    this.summit = Math.max(this.summit, largest(heights));
    const typical = heights.reduce((sum, height, i) => sum + (weights[i] > 0 ? weights[i] * height : 0), 0);
    const isReached = async (point: Point, height: number): Promise<boolean> =>
      height - (await proposal.logDensity([point]))[0] < logMean + Math.log(COVERED_RATIO);
    await this.search(
      evaluations,
      [],
      async (point, height) => height > typical - point.length && isReached(point, height),
    );
    for (const mode of this.modes)
      if (
        mode.logMass > logMean + Math.log(LEAST_SHARE) &&
        mode.height > this.summit - depth(mode) &&
        !(await isReached(mode.shape.mean, mode.height))
      )
        return true;
    return false;
  }
}

/** Nats under the summit at which a peak may still count. A climb that did not converge has axes of no meaning. */
const depth = ({ hasConverged, shape }: Mode): number => (hasConverged ? 10 + 5 * shape.mean.length : 5);
