/** Gaussian mixtures, Σₖ wₖ N(μₖ, Σₖ): draws, densities, and a maximum likelihood fit by expectation–maximisation. */

import { Cholesky, dot } from "./cholesky.ts";
import type { Generator } from "./generator.ts";
import type { Distribution, Point, Points } from "./points.ts";
import { batched, computeColumnMoments, minus, pickOne, resampleItems } from "./points.ts";
import { range } from "./rows.ts";
import { LOG_SQRT_2PI } from "./special.ts";
import { logSumExp, normaliseLogWeights } from "./statistics.ts";

export class Gaussian {
  readonly weight: number;
  readonly mean: Point;
  readonly covariance: Points;
  readonly root: Cholesky;
  private readonly constant: number;

  constructor(weight: number, mean: Point, covariance: Points) {
    [this.weight, this.mean, this.covariance] = [weight, mean, covariance];
    this.root = new Cholesky(mean.length, (i, j) => covariance[i][j]);
    this.constant = Math.log(weight) - this.root.logDet - mean.length * LOG_SQRT_2PI;
  }

  /** It includes the log of the weight. */
  logDensity(point: Point): number {
    const z = this.root.whiten(minus(point, this.mean));
    return this.constant - dot(z, z) / 2;
  }

  at(noise: ArrayLike<number>): number[] {
    return this.root.colour(noise).map((value, j) => this.mean[j] + value);
  }

  /** The marginal of the first `count` coordinates. */
  leading(count: number): Gaussian {
    return new Gaussian(this.weight, this.mean.slice(0, count), this.covariance);
  }
}

export type Mixture = readonly Gaussian[];

export const mixtureLogDensity = (mixture: Mixture, point: Point): number =>
  logSumExp(mixture.map((each) => each.logDensity(point)));

export function mixtureGradient(mixture: Mixture, point: Point): number[] {
  const shares = normaliseLogWeights(mixture.map((each) => each.logDensity(point)));
  const gradients = mixture.map(({ root, mean }) => root.solve(minus(mean, point)));
  return point.map((_, j) => gradients.reduce((sum, gradient, k) => sum + shares[k] * gradient[j], 0));
}

export function sampleMixture(mixture: Mixture, count: number, generator: Generator): number[][] {
  const weights = Float64Array.from(mixture, ({ weight }) => weight);
  return resampleItems(mixture, count, generator, weights).map((each) => each.at(generator.normals(each.mean.length)));
}

export const asDistribution = (mixture: Mixture, generator: Generator): Distribution => ({
  sample: (count) => sampleMixture(mixture, count, generator),
  logDensity: batched((point) => mixtureLogDensity(mixture, point)),
});

/** The same components with their weights times `share`, as a part of a larger mixture. */
export const reweighMixture = (mixture: Mixture, share: number): Mixture =>
  mixture.map(({ weight, mean, covariance }) => new Gaussian(weight * share, mean, covariance));

export function widenMixture(mixture: Mixture, factor: number): Mixture {
  const scale = (row: Point): number[] => row.map((value) => value * factor ** 2);
  return mixture.map(({ weight, mean, covariance }) => new Gaussian(weight, mean, covariance.map(scale)));
}

/** Points with a smaller share add too little to a covariance to be worth their time. */
const LEAST_SHARE = 1e-9;

/** The weighted moments of the points. `floors` are added to the variances. */
export function fitGaussian(points: Points, shares: ArrayLike<number>, floors: Point): Gaussian {
  const d = floors.length;
  const [mean, products] = [Array<number>(d).fill(0), range(d).map(() => Array<number>(d).fill(0))];
  let total = 0;
  for (let i = 0; i < points.length; i++) {
    total += shares[i];
    for (let a = 0; a < d; a++) mean[a] += shares[i] * points[i][a];
  }
  for (let a = 0; a < d; a++) mean[a] /= total;
  for (let i = 0; i < points.length; i++) {
    const point = points[i];
    for (let a = 0; a < d && shares[i] > LEAST_SHARE; a++) {
      const [row, scaled] = [products[a], (shares[i] * (point[a] - mean[a])) / total];
      for (let b = 0; b <= a; b++) row[b] += scaled * (point[b] - mean[b]);
    }
  }
  const at = (a: number, b: number): number => products[Math.max(a, b)][Math.min(a, b)] + (a === b ? floors[a] : 0);
  const covariance = range(d).map((a) => range(d).map((b) => at(a, b)));
  return new Gaussian(total / points.length, mean, covariance);
}

/** After its first iterations, in which components part slowly, EM stops once it gains too few nats for each point. */
const EM = { leastIterations: 8, mostIterations: 40, leastGain: 2e-4 };

/** `fit` is the log-likelihood. */
type Fitted = { mixture: Mixture; fit: number };

/** A component with too few points for a covariance is dropped. */
function runEm(first: Mixture, points: Points, floors: Point): Fitted {
  let [mixture, fit] = [first, -Infinity];
  for (let step = 0, gain = Infinity; step < EM.mostIterations && gain > EM.leastGain * points.length; step++) {
    const shares = mixture.map(() => new Float64Array(points.length));
    let now = 0;
    for (const [i, point] of points.entries()) {
      const logs = mixture.map((each) => each.logDensity(point));
      const total = logSumExp(logs);
      now += total;
      for (let k = 0; k < logs.length; k++) shares[k][i] = Math.exp(logs[k] - total);
    }
    [gain, fit] = [step < EM.leastIterations ? Infinity : now - fit, now];
    const kept = shares.filter((own) => own.reduce((sum, share) => sum + share) > 3 * floors.length + 5);
    if (kept.length > 0) mixture = kept.map((own) => fitGaussian(points, own, floors));
  }
  return { mixture, fit };
}

/** Variance floors keep a component from collapsing. Fresh ones start narrower than the whole, so that they differ. */
const START = { relativeFloor: 1e-7, absoluteFloor: 1e-14, width: 0.6 };

/** The number of components doubles for as long as the Bayesian information criterion improves. */
export function fitMixture(points: Points, generator: Generator, most = 8): Mixture {
  const floors = computeColumnMoments(points).sd.map((sd) => START.relativeFloor * sd * sd + START.absoluteFloor);
  const cost = (Math.log(points.length) * (floors.length + 1) * (floors.length + 2)) / 4;
  const single = fitGaussian(points, Array(points.length).fill(1), floors);
  let best: Fitted = { mixture: [single], fit: points.reduce((sum, point) => sum + single.logDensity(point), 0) };
  for (let size = 2, misses = 0; size <= most && misses < 2; size *= 2) {
    const seeds = range(size).map(() => new Gaussian(1 / size, pickOne(points, generator), single.covariance));
    const halves = best.mixture.flatMap((each) => {
      const step = generator.normals(floors.length).map((z) => z / Math.sqrt(2 * floors.length));
      return [step, step.map((z) => -z)].map((own) => new Gaussian(each.weight / 2, each.at(own), each.covariance));
    });
    const canSplit = 2 * best.mixture.length === size && size > 2;
    const next = runEm(canSplit ? halves : widenMixture(seeds, START.width), points, floors);
    if (next.fit - cost * next.mixture.length > best.fit - cost * best.mixture.length) best = next;
    else misses++;
  }
  return best.mixture;
}
