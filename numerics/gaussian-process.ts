/**
 * Gaussian process regression with an additive kernel (Eduardo 2018). Each group of coordinates adds
 * signal² · exp(−‖a − b‖² / length²) + quadratic² · (1 + a·b)². The second term is a quadratic mean of unknown shape.
 */

import { Cholesky, dot } from "./cholesky.ts";
import { nelderMead } from "./nelder-mead.ts";
import type { Point, Points } from "./points.ts";
import { LOG_SQRT_2PI } from "./special.ts";

export type Groups = readonly (readonly number[])[];

export interface Kernel {
  readonly groups: Groups;
  readonly signal: number;
  readonly length: number;
  readonly quadratic: number;
  /** Scales each point's own noise. */
  readonly noise: number;
}

export interface Observations {
  readonly points: Points;
  /** Near 0, and about one unit wide. */
  readonly values: readonly number[];
  /** Each value's standard deviation, up to the kernel's factor. Default 1. */
  readonly noises?: readonly number[] | undefined;
}

function covariance({ signal, length, quadratic }: Kernel, groups: Groups, a: Point, b: Point): number {
  let sum = 0;
  for (const group of groups) {
    let [distance, product] = [0, 1];
    for (const j of group) {
      distance += (a[j] - b[j]) * (a[j] - b[j]);
      product += a[j] * b[j];
    }
    sum += signal * signal * Math.exp(-distance / (length * length)) + quadratic * quadratic * product * product;
  }
  return sum;
}

export class GaussianProcess {
  readonly kernel: Kernel;
  readonly logEvidence: number;
  private readonly points: Points;
  private readonly root: Cholesky;
  private readonly weights: number[];

  constructor(kernel: Kernel, { points, values, noises }: Observations) {
    [this.kernel, this.points] = [kernel, points];
    const noiseAt = (i: number, j: number): number => (i === j ? (kernel.noise * (noises?.[i] ?? 1)) ** 2 : 0);
    const at = (i: number, j: number): number => covariance(kernel, kernel.groups, points[i], points[j]);
    this.root = new Cholesky(points.length, (i, j) => at(i, j) + noiseAt(i, j));
    this.weights = this.root.solve(values);
    this.logEvidence = -dot(this.weights, values) / 2 - this.root.logDet - points.length * LOG_SQRT_2PI;
  }

  /** Of the whole function, or of some groups' share of it. */
  mean(point: Point, groups = this.kernel.groups): number {
    let sum = 0;
    for (let i = 0; i < this.points.length; i++)
      sum += this.weights[i] * covariance(this.kernel, groups, point, this.points[i]);
    return sum;
  }

  /** Without the noise. */
  variance(point: Point, groups = this.kernel.groups): number {
    const explained = this.root.whiten(this.points.map((other) => covariance(this.kernel, groups, point, other)));
    return Math.max(0, covariance(this.kernel, groups, point, point) - dot(explained, explained));
  }
}

export const initialKernel = (groups: Groups): Kernel => ({
  groups,
  signal: 0.5,
  length: 2,
  quadratic: 0.5,
  noise: 0.5,
});

/** The first simplex's steps in the logarithms of the signal, the length, the quadratic term and the noise. */
const SEARCH_STEPS = [-0.9, 0.4, 0.7, -0.5];
/** Normal priors on those logarithms steady a fit to few points. The length has a second, tighter one. */
const PRIOR_VARIANCE = { all: 6, length: 0.25 };

/** The kernel of greatest posterior density: the evidence times the priors. */
export function tuneKernel(kernel: Kernel, observations: Observations, iterations: number): Kernel {
  function kernelAt(logs: Point): Kernel {
    const [signal, halfLength, quadratic, noise] = logs.map(Math.exp);
    return { groups: kernel.groups, signal, length: 2 * halfLength, quadratic, noise };
  }
  const penalty = (logs: Point): number =>
    dot(logs, logs) / (2 * PRIOR_VARIANCE.all) + logs[1] ** 2 / (2 * PRIOR_VARIANCE.length);
  const cost = (logs: Point): number => penalty(logs) - new GaussianProcess(kernelAt(logs), observations).logEvidence;
  const start = [kernel.signal, kernel.length / 2, kernel.quadratic, kernel.noise].map(Math.log);
  return kernelAt(nelderMead(cost, start, SEARCH_STEPS, iterations).point);
}

/** One Gibbs step over partitions, under a uniform prior: a coordinate joins a group, or starts its own. */
export function regroup(
  groups: Groups,
  coordinate: number,
  logEvidence: (groups: Groups) => number,
  uniform: () => number,
): Groups {
  const others = groups.map((group) => group.filter((j) => j !== coordinate)).filter(({ length }) => length > 0);
  const join = (group: readonly number[]): number[] => [...group, coordinate].sort((a, b) => a - b);
  const options = [...others.map((group, k) => others.with(k, join(group))), [...others, [coordinate]]];
  // With Gumbel noise added, the largest score is a draw in proportion to the evidence.
  const scores = options.map((option) => logEvidence(option) - Math.log(-Math.log(uniform())));
  return options[Math.max(0, scores.indexOf(Math.max(...scores)))].toSorted((a, b) => a[0] - b[0]);
}
