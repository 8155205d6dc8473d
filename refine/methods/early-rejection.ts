/**
 * ABC-SMC and ABC-MCMC that skip hopeless simulations (Cao, Wang and Zhou 2024). A Gaussian process predicts the
 * distance, and a proposal is dropped where even h(θ) = μ(θ) + Φ⁻¹(a) · √(v(θ) + σ²) is past the threshold.
 *
 * The paper fixes a = 0.05, which shuts out the whole posterior once under 5% of its runs meet the threshold. So here a
 * is lowered until every live particle passes.
 */

import { firstKernel, GaussianProcess, tuned } from "../../numerics/gaussian-process.ts";
import { computeColumnMoments, type Point } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { logNormalCdf } from "../../numerics/special.ts";
import { computeMoments, largest } from "../../numerics/statistics.ts";
import { type GateMaker, smc } from "../abc/smc.ts";
import { OPEN, optimistic } from "../abc/sweep.ts";
import type { Method } from "../method.ts";

const SHARE = 0.05;
/** In noise sds. Without it, each round would trim the tails that the last one left. */
const MARGIN = 0.6;
/** A prediction costs the square of this, and must stay far cheaper than a simulation. */
const POINTS = 250;

export const gaussianGate: GateMaker = (recent, particles, threshold) => {
  const finite = recent.filter(({ distance }) => distance < Infinity);
  const runs = finite.filter((_, i) => i % Math.ceil(finite.length / POINTS) === 0);
  if (runs.length < 20) return OPEN;
  const { mean, sd } = computeColumnMoments(runs.map(({ point }) => point));
  const local = (point: Point): Point => point.map((value, j) => (value - mean[j]) / (sd[j] || 1));
  const { mean: centre, sd: spread } = computeMoments(runs.map(({ distance }) => distance));
  const unit = spread || 1;
  const data = {
    points: runs.map(({ point }) => local(point)),
    values: runs.map(({ distance }) => (distance - centre) / unit),
  };
  const process = new GaussianProcess(tuned(firstKernel([range(mean.length)]), data, 20), data);
  const { noise } = process.kernel;
  const meanAt = (point: Point): number => centre + unit * process.mean(local(point));
  const farthest = largest([...new Set(particles)].map(({ point }) => (meanAt(point) - threshold) / (unit * noise)));
  const share = Math.max(1e-12, Math.min(SHARE, Math.exp(logNormalCdf(-farthest - MARGIN))));
  return (point) => {
    const predicted = meanAt(point);
    // The variance is the dear part, and can only lower the bound.
    const bound = optimistic(predicted, unit * noise, share);
    return bound <= threshold
      ? bound
      : optimistic(predicted, unit * Math.sqrt(noise * noise + process.variance(local(point))), share);
  };
};

export const earlyRejection: Method = {
  budget: () => ({ usual: 100_000, least: 500 }),
  takesThreshold: true,
  async run(context) {
    const { counts, ...result } = await smc(context, gaussianGate);
    return {
      ...result,
      diagnostics: { ...result.diagnostics, skipped: counts.skipped, efficiency: counts.efficiency },
    };
  },
};
