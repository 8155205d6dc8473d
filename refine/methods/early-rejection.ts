/**
 * ABC-SMC and ABC-MCMC that skip hopeless simulations (Cao, Wang and Zhou 2024). A Gaussian process predicts the
 * distance, and a proposal is dropped where even h(θ) = μ(θ) + Φ⁻¹(a) · √(v(θ) + σ²) is past the threshold.
 *
 * The paper fixes a = 0.05, which shuts out the whole posterior once under 5% of its runs meet the threshold. So here a
 * is lowered until every live particle passes.
 */

import { GaussianProcess, initialKernel, tuneKernel } from "../../numerics/gaussian-process.ts";
import type { Point } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { logNormalCdf } from "../../numerics/special.ts";
import { computeMoments, largest } from "../../numerics/statistics.ts";
import { type GateBuilder, smc } from "../abc/smc.ts";
import { computeLowerQuantile, OPEN_GATE } from "../abc/sweep.ts";
import { listPoints } from "../budgeted-simulator.ts";
import { fitStandardiser } from "../learned/surrogate.ts";
import type { Method } from "../method.ts";

/** The paper's a, and a floor that keeps Φ⁻¹(a) finite. */
const QUANTILE = { most: 0.05, least: 1e-12 };
/** The noise sds by which the farthest particle passes. Without it, each round would trim the tails further. */
const MARGIN = 0.6;
/** A prediction costs the square of the number of runs that are fitted, and must stay far cheaper than a simulation. */
const PROCESS = { leastRuns: 20, mostRuns: 250, tuningSteps: 20 };

export const buildGaussianGate: GateBuilder = (recent, particles, threshold) => {
  const finite = recent.filter(({ distance }) => distance < Infinity);
  const runs = finite.filter((_, i) => i % Math.ceil(finite.length / PROCESS.mostRuns) === 0);
  if (runs.length < PROCESS.leastRuns) return OPEN_GATE;
  const { standardise } = fitStandardiser(listPoints(runs));
  const { mean: centre, sd: spread } = computeMoments(runs.map(({ distance }) => distance));
  const unit = spread || 1;
  const values = runs.map(({ distance }) => (distance - centre) / unit);
  const data = { points: listPoints(runs).map(standardise), values };
  const kernel = tuneKernel(initialKernel([range(runs[0].point.length)]), data, PROCESS.tuningSteps);
  const process = new GaussianProcess(kernel, data);
  const { noise } = process.kernel;
  const predictMean = (point: Point): number => centre + unit * process.mean(standardise(point));
  const farthest = largest(
    [...new Set(particles)].map(({ point }) => (predictMean(point) - threshold) / (unit * noise)),
  );
  const share = Math.max(QUANTILE.least, Math.min(QUANTILE.most, Math.exp(logNormalCdf(-farthest - MARGIN))));
  return (point) => {
    const predicted = predictMean(point);
    // The variance is the costly part, and can only lower the bound.
    const bound = computeLowerQuantile(predicted, unit * noise, share);
    if (bound <= threshold) return bound;
    return computeLowerQuantile(
      predicted,
      unit * Math.sqrt(noise * noise + process.variance(standardise(point))),
      share,
    );
  };
};

export const earlyRejection: Method = {
  budget: () => ({ usual: 100_000, least: 500 }),
  takesThreshold: true,
  async run(setup) {
    const { counts, diagnostics, ...result } = await smc(setup, buildGaussianGate);
    return { ...result, diagnostics: { ...diagnostics, skipped: counts.skipped, efficiency: counts.efficiency } };
  },
};
