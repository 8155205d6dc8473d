/**
 * One observation's likelihood of a population N(μ, τ²), in which a shared parameter has τ = 0:
 *
 *   L(μ, τ) = ∫ q(φ, η) / p(φ) · N(φ | μ, τ²) dφ dη,
 *
 * for its posterior q, its pooled parameters φ with their trained prior p, and its other parameters η. Reweighting fixed
 * draws of q fails once τ is under their spacing. So draws are made afresh, from the product of
 * the population with a Gaussian mixture near q. That product has a closed form, and is weighted by q over the mixture.
 */

import { Cholesky, dot } from "../../numerics/cholesky.ts";
import type { Generator } from "../../numerics/generator.ts";
import { Gaussian, type Mixture, mixtureLogDensity } from "../../numerics/mixture.ts";
import type { Point } from "../../numerics/points.ts";
import { logSumExp, normaliseLogWeights, resampleIndices } from "../../numerics/statistics.ts";
import { type Hierarchy, isBetween, readTaus } from "./hierarchy.ts";
import type { Individual } from "./individual.ts";

/** The population divided by the mixtures' standard normal prior, to the power `shares`. It is `logScale` times a normal. */
export interface Factor {
  readonly means: Point;
  readonly variances: Point;
  readonly shares: Point;
  readonly logScale: number;
}

/** Past τ = 1 the quotient would have no integral, so no more than this share of the population's precision is divided out. */
const MOST_DIVIDED = 0.95;
/** A broad component keeps the weights bounded where the posterior's tails are heavier than its mixture's. */
const DEFENCE = { weight: 0.03, width: 2 };

export function dividePrior(hierarchy: Hierarchy, point: Point): Factor {
  const taus = readTaus(hierarchy, point);
  const shares = taus.map((tau) => Math.min(1, MOST_DIVIDED / tau ** 2));
  const left = taus.map((tau, j) => 1 - shares[j] * tau ** 2);
  return {
    means: left.map((each, j) => point[j] / each),
    variances: left.map((each, j) => taus[j] ** 2 / each),
    shares,
    logScale: left.reduce((sum, each, j) => sum + ((shares[j] * point[j] ** 2) / each - Math.log(each)) / 2, 0),
  };
}

/** The log of the integral of a component times the factor's normal, and the root of their summed covariance. */
function overlap(
  { weight, mean, covariance }: Gaussian,
  { means, variances }: Factor,
): { log: number; root: Cholesky } {
  const root = new Cholesky(means.length, (a, b) => covariance[a][b] + (a === b ? variances[a] : 0));
  const z = root.whiten(means.map((value, j) => value - mean[j]));
  return { log: Math.log(weight) - root.logDet - dot(z, z) / 2, root };
}

/** With the mixture in place of the posterior, and what is left of the prior taken at each component's mean. */
export function approximateLikelihood({ mixture }: Individual, factor: Factor): number {
  const logs = mixture.map((each) =>
    factor.shares.reduce((sum, share, j) => sum + ((1 - share) * each.mean[j] ** 2) / 2, overlap(each, factor).log),
  );
  return factor.logScale + logSumExp(logs);
}

function defend({ mixture, moments }: Individual): Mixture {
  const { mean, sd } = moments;
  const covariance = sd.map((each, a) => sd.map((_, b) => (a === b ? (DEFENCE.width * each) ** 2 : 0)));
  return [...mixture, new Gaussian(DEFENCE.weight, mean, covariance)];
}

/** An antithetic pair from a component times the factor, by Matheron's rule, which holds at τ = 0 too. */
function drawPair(component: Gaussian, root: Cholesky, { means, variances }: Factor, generator: Generator): Point[] {
  const { mean, covariance } = component;
  const offset = component.root.colour(generator.normals(mean.length));
  const noise = variances.map((variance, j) => offset[j] + Math.sqrt(variance) * generator.normal());
  return [1, -1].map((sign) => {
    const gain = root.solve(means.map((value, j) => value - mean[j] - sign * noise[j]));
    return mean.map((value, a) => value + sign * offset[a] + dot(gain, covariance[a]));
  });
}

export interface Estimates {
  /** The log of an unbiased estimate of each likelihood, up to one constant. */
  readonly logs: number[];
  /** For each factor, one draw of the individual's coordinates under it. */
  readonly points: Point[];
}

/** Takes `count` draws for each factor. One is enough where nothing is integrated over. */
export async function estimateLikelihoods(
  hierarchy: Hierarchy,
  individual: Individual,
  factors: readonly Factor[],
  count: number,
  generator: Generator,
): Promise<Estimates> {
  const mixture = individual.logDensity ? defend(individual) : individual.mixture;
  const points: Point[] = [];
  const integrals = factors.map((factor) => {
    const overlaps = mixture.map((each) => overlap(each, factor));
    const logs = overlaps.map(({ log }) => log);
    for (const k of resampleIndices(normaliseLogWeights(logs), Math.ceil(count / 2), generator))
      points.push(...drawPair(mixture[k], overlaps[k].root, factor, generator).slice(0, count));
    return factor.logScale + logSumExp(logs);
  });
  const densities = await individual.logDensity?.(points);
  function weigh(at: number, { shares }: Factor): number {
    const point = points[at];
    let log = densities ? densities[at] - mixtureLogDensity(mixture, point) : 0;
    for (const [j, { limits, logTrained }] of hierarchy.entries()) {
      const square = point[j] ** 2 / 2;
      if (!isBetween(limits, point[j])) return -Infinity;
      log -= (densities ? logTrained(point[j]) : -square) + shares[j] * square;
    }
    return log < Infinity ? log : -Infinity;
  }
  const estimates: Estimates = { logs: [], points: [] };
  for (const [i, factor] of factors.entries()) {
    const logs = Array.from({ length: count }, (_, k) => weigh(i * count + k, factor));
    estimates.logs.push(integrals[i] + logSumExp(logs));
    estimates.points.push(points[i * count + resampleIndices(normaliseLogWeights(logs), 1, generator)[0]]);
  }
  return estimates;
}
