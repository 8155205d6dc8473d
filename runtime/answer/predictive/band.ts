/**
 * One value's posterior predictive, as seen through its sorted replicates. As for a parameter (`../marginal.ts`), a band
 * runs from position −t to position t, and a conformal score is the least t whose band holds a fresh replicate.
 */

import { computeMoments } from "../../../numerics/statistics.ts";
import { type Rescalable, rescaleElement } from "../../../problem/rescaling.ts";
import { conformalQuantile } from "../conformal.ts";
import { scoreValue, valueAt } from "../marginal.ts";
import type { Value } from "./values.ts";

/** Posterior draws, each with one replicate. The ends of a 90% band are then right to about a tenth of an sd. */
export const PREDICTIVE_DRAWS = 299;
/** With fewer, a 90% band would rest on the most extreme of them. */
export const LEAST_REPLICATES = 40;
/** A value is nearly certain if its replicates are all equal, but for this share at each end. */
const CERTAIN_TAIL = 0.05;
/** The relative rounding of float32, which stands in for the spread of a value that has none. */
const ROUNDING = 2 ** -23;

/** A value's replicates in stored units, with NaN where a run lacks it. */
export type Replicates = (value: Value) => Float32Array;

/** Gives nothing where there are too few. */
export function sortReplicates(replicates: Float32Array): Float32Array | undefined {
  const sorted = replicates.filter(Number.isFinite).sort();
  return sorted.length >= LEAST_REPLICATES ? sorted : undefined;
}

/** Such as a count that is almost always 0. Any band covers it, so calibrating on it would narrow the others' too far. */
export function isNearlyCertain(sorted: Float32Array): boolean {
  const tail = Math.floor(CERTAIN_TAIL * sorted.length);
  return sorted[tail] === sorted[sorted.length - 1 - tail];
}

/** A band may reach past the replicates, but not below a 0 that none of them crossed. */
function findFloor(sorted: Float32Array, value: Rescalable): number {
  const zero = rescaleElement(value, 0, 0);
  return sorted[0] >= zero ? zero : -Infinity;
}

export const scoreReplicate = (sorted: Float32Array, value: Rescalable, replicate: number): number =>
  replicate < findFloor(sorted, value) ? Infinity : scoreValue(sorted, replicate);

/** The threshold at which a band runs between the replicates' own quantiles. */
export const nominalThreshold = (level: number): number => Math.log((1 + level) / (1 - level));

/** At a level too high for its scores a band is not conformal, but is still no narrower than at any lower level. */
export function chooseThreshold(
  scores: Float32Array | undefined,
  level: number,
): { threshold: number; isConformal: boolean } {
  const threshold = scores ? conformalQuantile(scores, level) : Infinity;
  if (Number.isFinite(threshold)) return { threshold, isConformal: true };
  return {
    threshold: Math.max(nominalThreshold(level), ...(scores ?? []).filter(Number.isFinite)),
    isConformal: false,
  };
}

export type Band = Record<"median" | "lower" | "upper" | "sd", number>;

/** In stored units. Whole numbers get whole ends. */
export function computeBand(sorted: Float32Array, value: Rescalable, threshold: number): Band {
  const median = valueAt(sorted, 0);
  const [lower, upper] = [Math.max(findFloor(sorted, value), valueAt(sorted, -threshold)), valueAt(sorted, threshold)];
  const { sd } = computeMoments(sorted, undefined, 1);
  if (!sorted.every(Number.isInteger)) return { median, lower, upper, sd: Math.max(sd, ROUNDING * Math.abs(median)) };
  const whole = Math.round(median);
  return {
    median: whole,
    lower: Math.min(whole, Math.ceil(lower)),
    upper: Math.max(whole, Math.floor(upper)),
    // As if one replicate had differed by 1, which keeps the residual of an unforeseen count finite.
    sd: Math.max(sd, 1 / Math.sqrt(sorted.length)),
  };
}
