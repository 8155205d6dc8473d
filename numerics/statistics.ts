import { dot } from "./cholesky.ts";
import type { Generator } from "./generator.ts";

export type Moments<T = number> = { mean: T; sd: T };

export function computeMean(values: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum / values.length;
}

/** The mean and sd, under weights that sum to 1 or else equal ones. For the sample sd, give 1 as `lostDegrees`. */
export function computeMoments(values: ArrayLike<number>, weights?: Float64Array, lostDegrees = 0): Moments {
  const mean = weights ? dot(weights, values) : computeMean(values);
  let squares = 0;
  for (let i = 0; i < values.length; i++)
    squares += (weights ? weights[i] : 1) * (values[i] - mean) * (values[i] - mean);
  return { mean, sd: Math.sqrt(weights ? squares : squares / (values.length - lostDegrees)) };
}

/** The share of the items for which `holds` is true. */
export function computeShare<T>(items: readonly T[], holds: (item: T) => boolean): number {
  return items.filter(holds).length / items.length;
}

/** Order statistics, with no interpolation. */
export function computeQuantiles(values: ArrayLike<number>, shares: readonly number[]): number[] {
  const sorted = Float64Array.from(values).sort();
  return shares.map((share) => sorted[Math.min(sorted.length - 1, Math.floor(share * sorted.length))]);
}

/** The same for values with weights that sum to 1. */
export function computeWeightedQuantiles(
  values: Float32Array | Float64Array,
  weights: Float64Array,
  shares: readonly number[],
): number[] {
  const order = Uint32Array.from(values.keys()).sort((a, b) => values[a] - values[b]);
  return shares.map((share) => {
    let [at, passed] = [0, weights[order[0]]];
    while (passed < share && at < order.length - 1) passed += weights[order[++at]];
    return values[order[at]];
  });
}

/** The continuous ranked probability score. It credits a posterior with two modes, even at the prior's variance. */
export function crps(quantiles: readonly number[], truth: number): number {
  const n = quantiles.length;
  return computeMean(quantiles.map((value, k) => 2 * (Number(truth < value) - (k + 0.5) / n) * (value - truth)));
}

/** How many of the values lie strictly below `value`. */
export function countBelow(sorted: ArrayLike<number>, value: number): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const largest = (values: ArrayLike<number>): number =>
  Array.from(values).reduce((top, value) => (Number.isNaN(value) ? top : Math.max(top, value)), -Infinity);

export function argMin<T>(items: readonly T[], cost: (item: T, index: number) => number): T {
  const costs = items.map(cost);
  return items[costs.reduce((best, value, i) => (value < costs[best] || Number.isNaN(costs[best]) ? i : best), 0)];
}

/** Weights that sum to 1. One whose logarithm is not a number is 0. */
export function normaliseLogWeights(logs: ArrayLike<number>): Float64Array {
  const total = logSumExp(logs);
  return Float64Array.from(logs, (value) => Math.exp(value - total) || 0);
}

/** log Σ wᵢ exp(logsᵢ), with weights of 1 by default. A term that is NaN counts as 0. */
export function logSumExp(logs: ArrayLike<number>, weights?: Float64Array): number {
  let [top, sum] = [-Infinity, 0];
  for (let i = 0; i < logs.length; i++) if (logs[i] > top && weights?.[i] !== 0) top = logs[i];
  for (let i = 0; i < logs.length; i++)
    if (logs[i] > -Infinity && weights?.[i] !== 0) sum += (weights?.[i] ?? 1) * Math.exp(logs[i] - top);
  return top + Math.log(sum);
}

export const equalWeights = (count: number): Float64Array => new Float64Array(count).fill(1 / count);

/** Systematic resampling: `count` indices in a random order, with as few repeats as the weights allow. */
export function resampleIndices(weights: Float64Array, count: number, generator: Generator): Uint32Array {
  const offset = generator.uniform();
  const picks = new Uint32Array(count);
  for (let i = 0, at = 0, passed = weights[0]; i < count; i++) {
    while (passed < (i + offset) / count && at < weights.length - 1) passed += weights[++at];
    const other = Math.floor(generator.uniform() * (i + 1));
    picks[i] = picks[other];
    picks[other] = at;
  }
  return picks;
}
