/**
 * BOLFI's surrogate: a Gaussian process of the discrepancy, and the likelihood that follows from it.
 *
 * With the problem's own distance, that is the published Φ((ε − μ) / √(v + σ²)), where ε is the least μ. Otherwise the
 * summaries are standardised by their noise near the best runs, and the discrepancy is their squared distance. That is
 * additive where the simulator is, and exp(−μ / 2) is then the exact likelihood of Gaussian summaries.
 */

import jStat from "jstat";
import { dot } from "../../numerics/cholesky.ts";
import {
  firstKernel,
  GaussianProcess,
  type Kernel,
  type Observations,
  regrouped,
  tuned,
} from "../../numerics/gaussian-process.ts";
import type { Generator } from "../../numerics/generator.ts";
import { fitLeastSquares } from "../../numerics/least-squares.ts";
import { fitGaussian, Gaussian } from "../../numerics/mixture.ts";
import { nelderMead } from "../../numerics/nelder-mead.ts";
import { computeColumnMoments, minus, type Point, toColumns } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { logNormalCdf } from "../../numerics/special.ts";
import { computeMean, computeQuantiles, largest } from "../../numerics/statistics.ts";
import type { ValidRun } from "../budgeted-simulator.ts";

export interface Surrogate {
  readonly process: GaussianProcess;
  /** The process's own coordinates, which are centred on the best runs. */
  local(point: Point): Point;
  discrepancy(point: Point): number;
  logLikelihood(point: Point): number;
  /** The standard error of the log-likelihood. */
  doubt(point: Point): number;
  /** The z-score of the clearest trend in the summaries' noise, which the surrogate takes to be constant. */
  readonly unevenness: number;
}

/** Hyperparameters and groups are chosen on this many runs, since each trial costs their cube. */
const TUNED_ON = 220;
const TRIALS_OF_GROUPS = 40;

/** What is left of the summaries after a quadratic in the parameters. */
function noiseOf(runs: readonly ValidRun[], local: Surrogate["local"]): { noise: Gaussian; unevenness: number } {
  const [n, d, p] = [runs.length, runs[0].point.length, runs[0].summary.length];
  const points = runs.map(({ point }) => local(point));
  const termsOf = (u: Point): Point =>
    n > 2 * (d + 1) * (d + 2) ? [...u, ...u.flatMap((a, j) => u.slice(j).map((b) => a * b))] : n > 2 * d + 5 ? u : [0];
  const terms = points.map(termsOf);
  const { predict: trend } = fitLeastSquares(
    terms,
    runs.map(({ summary }) => summary),
  );
  const residuals = runs.map(({ summary }, i) => minus(summary, trend(terms[i])));
  const { mean, covariance } = fitGaussian(
    residuals,
    residuals.map(() => 1),
    Array(p).fill(1e-8),
  );
  const [inflation, trust] = [n / Math.max(1, n - terms[0].length - 1), n / (n + 4 * p)];
  const noise = new Gaussian(
    1,
    mean,
    covariance.map((row, a) => row.map((value, b) => value * inflation * (a === b ? 1 : trust))),
  );
  const sizes = residuals.map((residual) => Math.hypot(...noise.root.whiten(residual)));
  return {
    noise,
    unevenness:
      Math.sqrt(n) * largest(toColumns(points).map((column) => Math.abs(jStat.corrcoeff(column, sizes)) || 0)),
  };
}

export interface SurrogateOptions {
  /** Absent where the runs' own distances are to be used. */
  readonly observed: Point | undefined;
  readonly earlier: Surrogate | undefined;
  readonly generator: Generator;
}

export function fitSurrogate(all: readonly ValidRun[], { observed, earlier, generator }: SurrogateOptions): Surrogate {
  // Ranked by prediction, since choosing runs by their own luck would understate the noise.
  const ranked = all
    .map((run) => ({ run, rank: earlier?.discrepancy(run.point) ?? run.distance }))
    .sort((a, b) => a.rank - b.rank);
  const runs = ranked.map(({ run }) => run);
  const best = runs.slice(0, Math.max(10, Math.ceil(0.7 * runs.length)));
  const { mean, sd } = computeColumnMoments(best.map(({ point }) => point));
  const local = (point: Point): Point => point.map((value, j) => (value - mean[j]) / (sd[j] || 1));
  const d = mean.length;
  const { noise, unevenness = 0 } = observed ? noiseOf(best, local) : {};
  const raw = runs.map(({ summary, distance }) => {
    const z = observed && noise?.root.whiten(minus(summary, observed));
    return z ? dot(z, z) : distance;
  });
  const [low, centre, high] = computeQuantiles(raw.slice(0, best.length), [0.1, 0.5, 0.9]);
  const unit = (high - low) / 2 || 1;
  // A squared distance is noisier the larger it is, and no surrogate need be exact far from the posterior.
  const noiseAt = (expected: number): number =>
    observed
      ? Math.hypot(2 * Math.sqrt(Math.max(expected, observed.length)), 0.2 * Math.max(0, expected - high)) / unit
      : 1 + Math.max(0, expected - high) / unit;
  const points = runs.map(({ point }) => local(point));
  const values = raw.map((value) => (value - centre) / unit);
  let data: Observations = { points, values, noises: raw.map((value) => noiseAt(Math.max(value, centre))) };
  let kernel: Kernel = earlier?.process.kernel ?? firstKernel(d > 2 ? range(d).map((j) => [j]) : [range(d)]);
  const rough = new GaussianProcess(kernel, data);
  data = { points, values, noises: points.map((point) => noiseAt(centre + unit * rough.mean(point))) };

  const chosen = range(Math.min(TUNED_ON, runs.length)).map((k) => Math.floor(k * Math.max(1, runs.length / TUNED_ON)));
  const sample = {
    points: chosen.map((i) => points[i]),
    values: chosen.map((i) => values[i]),
    noises: chosen.map((i) => data.noises?.[i] ?? 1),
  };
  kernel = tuned(kernel, sample, earlier ? 10 : 40);
  for (
    let trials = 0, steps = 0;
    d > 1 && trials < TRIALS_OF_GROUPS && steps < d;
    trials += kernel.groups.length + 1, steps++
  ) {
    const evidence = (groups: Kernel["groups"]): number =>
      new GaussianProcess({ ...kernel, groups }, sample).logEvidence;
    kernel = {
      ...kernel,
      groups: regrouped(kernel.groups, Math.floor(generator.uniform() * d), evidence, () => generator.uniform()),
    };
  }

  const process = new GaussianProcess(kernel, data);
  const discrepancy = (point: Point): number => centre + unit * process.mean(local(point));
  const error = (point: Point): number => unit * Math.sqrt(process.variance(local(point)));
  const shared = { process, local, discrepancy, unevenness };
  if (observed)
    return {
      ...shared,
      logLikelihood: (point) => -Math.max(0, discrepancy(point)) / 2,
      doubt: (point) => error(point) / 2,
    };
  const least = nelderMead(
    discrepancy,
    best[0].point,
    sd.map((value) => value / 3),
    30 * d,
  ).cost;
  // One variance serves the whole region, which spares each evaluation a cost of the runs squared.
  const width = Math.hypot(unit * kernel.noise, computeMean(best.slice(0, 10).map(({ point }) => error(point))));
  return {
    ...shared,
    logLikelihood: (point) => logNormalCdf(Math.min(0, least - discrepancy(point)) / width),
    doubt: (point) => error(point) / width,
  };
}
