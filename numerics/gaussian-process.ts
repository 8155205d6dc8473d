/** Gaussian process regression, with a kernel that is a sum over groups of coordinates. */

import { Cholesky, dot } from "./cholesky.ts";
import { nelderMead } from "./nelder-mead.ts";
import type { Point } from "./points.ts";
import { LOG_SQRT_2PI } from "./special.ts";

export type Groups = readonly (readonly number[])[];

/** Each group adds signal² · exp(−‖a − b‖² / length²) + bowl² · (1 + a·b)². The second is a quadratic mean with unknown terms. */
export interface Kernel {
  readonly groups: Groups;
  readonly signal: number;
  readonly length: number;
  readonly bowl: number;
  /** Scales each point's own noise. */
  readonly noise: number;
}

export interface Observations {
  readonly points: readonly Point[];
  /** Near 0, and about one unit wide. */
  readonly values: readonly number[];
  /** Each value's standard deviation, up to the kernel's factor. Default 1. */
  readonly noises?: readonly number[] | undefined;
}

function covariance({ signal, length, bowl }: Kernel, groups: Groups, a: Point, b: Point): number {
  let sum = 0;
  for (const group of groups) {
    let [distance, product] = [0, 1];
    for (const j of group) {
      distance += (a[j] - b[j]) * (a[j] - b[j]);
      product += a[j] * b[j];
    }
    sum += signal * signal * Math.exp(-distance / (length * length)) + bowl * bowl * product * product;
  }
  return sum;
}

export class GaussianProcess {
  readonly kernel: Kernel;
  readonly logEvidence: number;
  private readonly points: readonly Point[];
  private readonly root: Cholesky;
  private readonly weights: number[];

  constructor(kernel: Kernel, { points, values, noises }: Observations) {
    [this.kernel, this.points] = [kernel, points];
    this.root = new Cholesky(
      points.length,
      (i, j) =>
        covariance(kernel, kernel.groups, points[i], points[j]) +
        (i === j ? (kernel.noise * (noises?.[i] ?? 1)) ** 2 : 0),
    );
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

export const firstKernel = (groups: Groups): Kernel => ({ groups, signal: 0.5, length: 2, bowl: 0.5, noise: 0.5 });

/** Maximises the evidence, under log-normal priors that keep a fit to few points sane. */
export function tuned(kernel: Kernel, observations: Observations, iterations: number): Kernel {
  const kernelAt = ([signal, length, bowl, noise]: Point): Kernel => ({
    groups: kernel.groups,
    signal: Math.exp(signal),
    length: 2 * Math.exp(length),
    bowl: Math.exp(bowl),
    noise: Math.exp(noise),
  });
  const cost = (logs: Point): number =>
    dot(logs, logs) / 12 + 2 * logs[1] ** 2 - new GaussianProcess(kernelAt(logs), observations).logEvidence;
  const start = [kernel.signal, kernel.length / 2, kernel.bowl, kernel.noise].map(Math.log);
  return kernelAt(nelderMead(cost, start, [-0.9, 0.4, 0.7, -0.5], iterations).point);
}

/** One step of Gibbs sampling over partitions, all equally likely at first: a coordinate joins a group, or starts its own. */
export function regrouped(
  groups: Groups,
  coordinate: number,
  logEvidence: (groups: Groups) => number,
  uniform: () => number,
): Groups {
  const others = groups.map((group) => group.filter((j) => j !== coordinate)).filter(({ length }) => length > 0);
  const options = [
    ...others.map((group, k) =>
      others.with(
        k,
        [...group, coordinate].sort((a, b) => a - b),
      ),
    ),
    [...others, [coordinate]],
  ];
  const scores = options.map((option) => logEvidence(option) - Math.log(-Math.log(uniform())));
  return options[Math.max(0, scores.indexOf(Math.max(...scores)))].toSorted((a, b) => a[0] - b[0]);
}
