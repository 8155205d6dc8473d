/**
 * BOLFI's surrogate: a Gaussian process of the discrepancy, and the likelihood that follows from it.
 *
 * With the problem's own distance, that is the published Φ((ε − μ) / √(v + σ²)), where ε is the least μ. Otherwise the
 * summaries are standardised by their noise near the best runs, and the discrepancy is their squared distance. That is
 * additive where the simulator is, and exp(−μ / 2) is then the exact likelihood of Gaussian summaries.
 */

import jStat from "jstat";
import { dot } from "../../numerics/cholesky.ts";
import { GaussianProcess, type Groups, initialKernel, regroup, tuneKernel } from "../../numerics/gaussian-process.ts";
import type { Generator } from "../../numerics/generator.ts";
import { fitLeastSquares } from "../../numerics/least-squares.ts";
import { fitGaussian, Gaussian } from "../../numerics/mixture.ts";
import { nelderMead } from "../../numerics/nelder-mead.ts";
import { computeColumnMoments, minus, type Point, toColumns } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { logNormalCdf } from "../../numerics/special.ts";
import { computeMean, computeQuantiles, largest } from "../../numerics/statistics.ts";
import { keepValid, listPoints, listSummaries, type Run, type ValidRun } from "../budgeted-simulator.ts";

export interface Surrogate {
  readonly process: GaussianProcess;
  /** The process's own coordinates, which are centred on the best runs. */
  standardise(point: Point): Point;
  discrepancy(point: Point): number;
  logLikelihood(point: Point): number;
  /** The standard error of the log-likelihood. */
  logLikelihoodError(point: Point): number;
  /** The z-score of the clearest trend in the summaries' noise, which the surrogate takes to be constant. */
  readonly heteroscedasticity: number;
}

/** Hyperparameters and groups are chosen on few `runs`, since each trial costs their cube. A refit starts warm. */
const TUNING = { runs: 220, firstSteps: 40, laterSteps: 10, groupTrials: 40 };
/** The best runs set the coordinates, the noise and the discrepancy's scale. The very best set the variance v. */
const BEST = { share: 0.7, least: 10, forVariance: 10 };
/** The extra noise sd for each unit by which a squared distance exceeds those of the best runs. */
const FAR_NOISE = 0.2;
/** It keeps the noise covariance invertible where a summary has no noise. */
const VARIANCE_FLOOR = 1e-8;

export function fitStandardiser(points: readonly Point[]): { standardise(point: Point): Point; sd: Point } {
  const { mean, sd } = computeColumnMoments(points);
  return { standardise: (point) => point.map((value, j) => (value - mean[j]) / (sd[j] || 1)), sd };
}

/** The residuals of the summaries after a quadratic regression on `points`, or a simpler one where runs are few. */
function estimateNoise(runs: readonly ValidRun[], points: Point[]): { noise: Gaussian; heteroscedasticity: number } {
  const [n, d, p] = [runs.length, runs[0].point.length, runs[0].summary.length];
  const expand = (u: Point): Point =>
    n > 2 * (d + 1) * (d + 2) ? [...u, ...u.flatMap((a, j) => u.slice(j).map((b) => a * b))] : n > 2 * d + 5 ? u : [0];
  const terms = points.map(expand);
  const { predict } = fitLeastSquares(terms, listSummaries(runs));
  const residuals = runs.map(({ summary }, i) => minus(summary, predict(terms[i])));
  const { mean, covariance } = fitGaussian(residuals, Array(n).fill(1), Array(p).fill(VARIANCE_FLOOR));
  // This restores the degrees of freedom that the regression used, and shrinks the correlations towards 0.
  const [inflation, shrinkage] = [n / Math.max(1, n - terms[0].length - 1), n / (n + 4 * p)];
  const shrunk = covariance.map((row, a) => row.map((value, b) => value * inflation * (a === b ? 1 : shrinkage)));
  const noise = new Gaussian(1, mean, shrunk);
  const sizes = residuals.map((residual) => Math.hypot(...noise.root.whiten(residual)));
  const correlations = toColumns(points).map((column) => Math.abs(jStat.corrcoeff(column, sizes)) || 0);
  return { noise, heteroscedasticity: Math.sqrt(n) * largest(correlations) };
}

export interface SurrogateOptions {
  /** Absent where the runs' own distances are to be used. */
  readonly observed: Point | undefined;
  readonly earlier?: Surrogate;
  readonly generator: Generator;
}

export function fitSurrogate(all: readonly Run[], { observed, earlier, generator }: SurrogateOptions): Surrogate {
  // Ranked by prediction, since ranking by their own noisy distances would understate the noise.
  const runs = keepValid(all)
    .filter(({ distance }) => distance < Infinity)
    .map((run) => ({ ...run, rank: earlier?.discrepancy(run.point) ?? run.distance }))
    .sort((a, b) => a.rank - b.rank);
  const best = runs.slice(0, Math.max(BEST.least, Math.ceil(BEST.share * runs.length)));
  const { standardise, sd } = fitStandardiser(listPoints(best));
  const points = listPoints(runs).map(standardise);
  const d = sd.length;
  const { noise, heteroscedasticity = 0 } = observed ? estimateNoise(best, points.slice(0, best.length)) : {};
  const raw = runs.map(({ summary, distance }) => {
    const z = observed && noise?.root.whiten(minus(summary, observed));
    return z ? dot(z, z) : distance;
  });
  const [low, centre, high] = computeQuantiles(raw.slice(0, best.length), [0.1, 0.5, 0.9]);
  const unit = (high - low) / 2 || 1;
  // A squared distance is noisier the larger it is, and no surrogate need be exact far from the posterior.
  function predictNoise(expected: number): number {
    const excess = Math.max(0, expected - high);
    if (!observed) return 1 + excess / unit;
    return Math.hypot(2 * Math.sqrt(Math.max(expected, observed.length)), FAR_NOISE * excess) / unit;
  }
  const values = raw.map((value) => (value - centre) / unit);
  let kernel = earlier?.process.kernel ?? initialKernel(d > 2 ? range(d).map((j) => [j]) : [range(d)]);
  const roughNoises = raw.map((value) => predictNoise(Math.max(value, centre)));
  const rough = new GaussianProcess(kernel, { points, values, noises: roughNoises });
  const noises = points.map((point) => predictNoise(centre + unit * rough.mean(point)));

  const stride = Math.max(1, runs.length / TUNING.runs);
  const thin = <T>(items: T[]): T[] => items.slice(0, TUNING.runs).map((_, k) => items[Math.floor(k * stride)]);
  const sample = { points: thin(points), values: thin(values), noises: thin(noises) };
  kernel = tuneKernel(kernel, sample, earlier ? TUNING.laterSteps : TUNING.firstSteps);
  const logEvidence = (groups: Groups): number => new GaussianProcess({ ...kernel, groups }, sample).logEvidence;
  for (let trials = 0, steps = 0; d > 1 && trials < TUNING.groupTrials && steps < d; steps++) {
    const coordinate = Math.floor(generator.uniform() * d);
    kernel = { ...kernel, groups: regroup(kernel.groups, coordinate, logEvidence, () => generator.uniform()) };
    trials += kernel.groups.length + 1;
  }

  const process = new GaussianProcess(kernel, { points, values, noises });
  const discrepancy = (point: Point): number => centre + unit * process.mean(standardise(point));
  const error = (point: Point): number => unit * Math.sqrt(process.variance(standardise(point)));
  const shared = { process, standardise, discrepancy, heteroscedasticity };
  if (observed) {
    const logLikelihood = (point: Point): number => -Math.max(0, discrepancy(point)) / 2;
    return { ...shared, logLikelihood, logLikelihoodError: (point) => error(point) / 2 };
  }
  const steps = sd.map((value) => value / 3);
  const least = nelderMead(discrepancy, best[0].point, steps, 30 * d).cost;
  // One variance serves the whole region, which spares each evaluation a cost of the runs squared.
  const width = Math.hypot(unit * kernel.noise, computeMean(listPoints(best.slice(0, BEST.forVariance)).map(error)));
  const logLikelihood = (point: Point): number => logNormalCdf(Math.min(0, least - discrepancy(point)) / width);
  return { ...shared, logLikelihood, logLikelihoodError: (point) => error(point) / width };
}
