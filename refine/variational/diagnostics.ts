/**
 * Whether an optimiser has settled, and how far its answer may be from the posterior ("Beyond MCMC: a variational
 * inference workflow", 2022). The Wasserstein-2 distance is at most C · (H^½ + (H / 2)^¼).
 */

import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { dot } from "../../numerics/cholesky.ts";
import { Gaussian, type Mixture } from "../../numerics/mixture.ts";
import { minus } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { computeMean, computeMoments, logSumExp } from "../../numerics/statistics.ts";
import { brief } from "../../numerics/values.ts";
import type { Opinion } from "../../runtime/checks/finding.ts";

/** The divergence of a Gaussian that is off by one standard deviation. */
const TOLERABLE = 2;

/** Split R̂ of one coordinate's iterates. It is near 1 once the two halves agree. */
export function rHat(iterates: readonly number[]): number {
  const n = iterates.length >> 1;
  const [a, b] = [iterates.slice(-2 * n, -n), iterates.slice(-n)].map((half) => computeMoments(half));
  const within = ((a.sd ** 2 + b.sd ** 2) / 2) * (n / (n - 1));
  const between = (a.mean - b.mean) ** 2 / 2;
  return between === 0 ? 1 : Math.sqrt((n - 1) / n + (1.5 * between) / within);
}

/** The ELBO, and H = 2 · (CUBO₂ − ELBO), which bounds KL(posterior ‖ q). The ratios are log π − log q at draws of q. */
export function computeBounds(logRatios: readonly number[]): { elbo: number; divergence: number } {
  const elbo = computeMean(logRatios);
  const cubo = (logSumExp(logRatios.map((value) => 2 * value)) - Math.log(logRatios.length)) / 2;
  return { elbo, divergence: Math.max(0, 2 * (cubo - elbo)) };
}

/** C = 2 · √((3/2 + log E exp(ε‖x − mean‖²)) / ε), at a given ε or else at the best one. */
export function computeTransportConstant(mixture: Mixture, epsilon?: number): number {
  const centre = mixture[0].mean.map((_, j) => mixture.reduce((sum, { weight, mean }) => sum + weight * mean[j], 0));
  const parts = mixture.map(({ weight, mean, covariance }) => {
    const eigen = new EigenvalueDecomposition(new Matrix(covariance as number[][]), { assumeSymmetric: true });
    const offsets = mean.map((_, k) => dot(eigen.eigenvectorMatrix.getColumn(k), minus(mean, centre)));
    return { weight, variances: eigen.realEigenvalues, offsets };
  });
  const evaluate = (e: number): number => {
    const logs = parts.map(({ weight, variances, offsets }) =>
      variances.reduce(
        (sum, v, k) => sum - Math.log(1 - 2 * e * v) / 2 + (e * offsets[k] ** 2) / (1 - 2 * e * v),
        Math.log(weight),
      ),
    );
    return 2 * Math.sqrt((1.5 + logSumExp(logs)) / e);
  };
  const limit = 0.5 / Math.max(...parts.flatMap(({ variances }) => variances));
  return epsilon === undefined
    ? Math.min(...range(99).map((k) => evaluate((limit * (k + 1)) / 100)))
    : evaluate(epsilon);
}

/** It bounds the Wasserstein-2 distance, and with it the error of the mean and of each standard deviation. */
export const wassersteinBound = (constant: number, divergence: number): number =>
  constant * (divergence ** 0.5 + (divergence / 2) ** 0.25);

/**
 * Judges a fit whose coordinates have an sd of 1. The limit is the bound of a standard Gaussian that is off by one sd.
 * It must not use the fit's own constant, which would then cancel.
 */
export function judgeBound(fit: Mixture, divergence: number): { bound: number; limit: number; opinion: Opinion } {
  const origin = fit[0].mean.map(() => 0);
  const identity = origin.map((_, j) => origin.with(j, 1));
  const bound = wassersteinBound(computeTransportConstant(fit), divergence);
  const limit = wassersteinBound(computeTransportConstant([new Gaussian(1, origin, identity)]), TOLERABLE);
  const reason = `The fit may be far from the posterior: the Wasserstein bound is ${brief(bound)} sd, where a Gaussian that is off by one sd would give ${brief(limit)}.`;
  return { bound, limit, opinion: bound <= limit ? { verdict: "pass" } : { verdict: "warn", reason } };
}
