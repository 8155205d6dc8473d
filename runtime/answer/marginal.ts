/**
 * One quantity's marginal posterior, as seen through its sorted reference draws.
 *
 * A value's position is the logit of its interpolated rank, so the median is at 0. Past the extreme draws the
 * position goes on linearly, which lets an interval extend to any value. The conformal score is the absolute position
 * of the truth, and the interval at threshold t runs from position −t to position t.
 */
import { computeMoments, countBelow } from "../../numerics/statistics.ts";
import type { Summary } from "./answer.ts";

/** The outer share of the draws that sets the slope beyond them. */
const TAIL = 0.1;

const positionAt = (index: number, count: number): number => Math.log((index + 0.5) / (count - index - 0.5));

/** Distance per unit of position, beyond the last draw (`side` 1) or before the first (`side` −1). */
function tailSlope(sorted: Float32Array, side: number): number {
  const last = sorted.length - 1;
  const inner = Math.ceil(TAIL * last);
  const rise = side > 0 ? sorted[last] - sorted[last - inner] : sorted[inner] - sorted[0];
  return rise / (positionAt(inner, sorted.length) - positionAt(0, sorted.length));
}

export function valueAt(sorted: Float32Array, position: number): number {
  if (!Number.isFinite(position)) return position;
  const last = sorted.length - 1;
  const beyond = Math.abs(position) - positionAt(last, sorted.length);
  if (beyond >= 0) {
    return position > 0 ? sorted[last] + beyond * tailSlope(sorted, 1) : sorted[0] - beyond * tailSlope(sorted, -1);
  }
  const index = Math.min(last, Math.max(0, sorted.length / (1 + Math.exp(-position)) - 0.5));
  const left = Math.min(last - 1, Math.floor(index));
  return sorted[left] + (index - left) * (sorted[left + 1] - sorted[left]);
}

/** The least threshold whose interval holds `value`. */
export function scoreValue(sorted: Float32Array, value: number): number {
  const last = sorted.length - 1;
  const edge = positionAt(last, sorted.length);
  if (value > sorted[last]) return edge + (value - sorted[last]) / tailSlope(sorted, 1);
  if (value < sorted[0]) return edge + (sorted[0] - value) / tailSlope(sorted, -1);
  const first = countBelow(sorted, value);
  let index = first;
  if (sorted[first] > value) index -= (sorted[first] - value) / (sorted[first] - sorted[first - 1]);
  // Among tied draws, the one nearest the median counts.
  else while (index < last / 2 && sorted[Math.ceil(index + 0.5)] === value) index += 0.5;
  return Math.abs(positionAt(index, sorted.length));
}

export function summarise(sorted: Float32Array): Summary {
  const { mean, sd } = computeMoments(sorted, undefined, 1);
  return { mean, sd, median: valueAt(sorted, 0) };
}
