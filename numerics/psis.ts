/**
 * Pareto smoothed importance sampling (Vehtari, Simpson, Gelman, Yao and Gabry, JMLR 2024).
 *
 * A generalised Pareto distribution is fitted to the largest ratios, which are then replaced by its quantiles. Its
 * shape k̂ says whether the weights can be trusted.
 */
import { dot } from "./cholesky.ts";
import { normaliseLogWeights } from "./statistics.ts";

export interface Smoothed {
  /** They sum to 1. */
  readonly weights: Float64Array;
  /** −∞ where ties show the ratios to be bounded, and +∞ where too few are positive for a fit. */
  readonly kHat: number;
  /** The log of the mean smoothed ratio, which estimates the target's normalising constant. */
  readonly logMean: number;
  readonly effectiveSize: number;
}

/** Fewer ratios than this are too few to fit two parameters to. */
const LEAST_TAIL = 5;
/** Tied ratios are bounded if the tail starts above `cut` of the largest, or if `copies` draws share the largest. */
const BOUNDED = { cut: 0.1, copies: 20 };

export const tailLength = (draws: number): number => Math.ceil(Math.min(0.2 * draws, 3 * Math.sqrt(draws)));

/** The largest k̂ at which this many draws give a reliable estimate. */
export const kHatLimit = (draws: number): number => Math.min(1 - 1 / Math.log10(draws), 0.7);

/** Zhang and Stephens's (2009) estimate from ascending excesses, with a prior worth 10 draws at a shape of ½. */
export function fitPareto(excesses: Float64Array): { shape: number; scale: number } {
  const n = excesses.length;
  const points = 30 + Math.floor(Math.sqrt(n));
  const quartile = excesses[Math.floor(n / 4 + 0.5) - 1];
  const shapeAt = (rate: number): number => {
    let sum = 0;
    for (let i = 0; i < n; i++) sum += Math.log1p(rate * excesses[i]);
    return sum / n;
  };
  const rates = Array.from(
    { length: points },
    (_, j) => (Math.sqrt(points / (j + 0.5)) - 1) / (3 * quartile) - 1 / excesses[n - 1],
  );
  const profile = rates.map((rate) => {
    const shape = shapeAt(rate);
    return rate === 0 ? -Infinity : n * (Math.log(rate / shape) - shape - 1);
  });
  const rate = dot(rates, normaliseLogWeights(profile));
  const shape = shapeAt(rate);
  return { shape: (n * shape + 5) / (n + 10), scale: shape / rate };
}

/** The value that would be at `index` if `values` were sorted. Hoare's selection, which reorders them. */
function select(values: Float64Array, index: number): number {
  for (let low = 0, high = values.length - 1; low < high; ) {
    const pivot = values[index];
    let [i, j] = [low, high];
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const swapped = values[i];
      values[i++] = values[j];
      values[j--] = swapped;
    }
    if (j < index) low = i;
    if (index < i) high = j;
  }
  return values[index];
}

/** Smooths the tail of ratios whose largest is 1, in place, and gives k̂. */
function smoothTail(ratios: Float64Array, length: number): number {
  if (length < LEAST_TAIL) return Infinity;
  const cut = select(ratios.slice(), ratios.length - length - 1);
  const tail: number[] = [];
  for (let i = 0; i < ratios.length; i++) if (ratios[i] > cut) tail.push(i);
  // Ties at the cut, as among whole-number parameters, mean bounded ratios. Zeros there mean next to no overlap.
  if (tail.length < LEAST_TAIL) return cut > BOUNDED.cut ? -Infinity : Infinity;
  tail.sort((a, b) => ratios[a] - ratios[b]);
  const sorted = Float64Array.from(tail, (i) => ratios[i]);
  // So many equal ratios are one value of discrete parameters. Their ratio is exact, and smoothing would bias it.
  const hasAtom = sorted.some((ratio, rank) => ratio === sorted[rank + LEAST_TAIL - 1]);
  if (hasAtom && (cut > BOUNDED.cut || sorted.at(-BOUNDED.copies) === 1)) return -Infinity;
  const { shape, scale } = fitPareto(sorted.map((ratio) => ratio - cut));
  if (!Number.isFinite(shape) || !(scale > 0)) return Infinity;
  if (hasAtom) return shape;
  for (const i of tail) {
    // Ratios that tie by rounding share their middle rank.
    const rank = (sorted.indexOf(ratios[i]) + sorted.lastIndexOf(ratios[i])) / 2;
    const exponential = -Math.log1p(-(rank + 0.5) / tail.length);
    ratios[i] = Math.min(1, cut + scale * (shape === 0 ? exponential : Math.expm1(shape * exponential) / shape));
  }
  return shape;
}

/** A log ratio that is not a finite number counts as a ratio of 0. */
export function psis(logRatios: ArrayLike<number>, tail = tailLength(logRatios.length)): Smoothed {
  const count = logRatios.length;
  let top = -Infinity;
  for (let i = 0; i < count; i++) if (logRatios[i] > top && logRatios[i] < Infinity) top = logRatios[i];
  const weights = new Float64Array(count);
  if (top === -Infinity) return { weights: weights.fill(1 / count), kHat: Infinity, logMean: top, effectiveSize: 0 };
  for (let i = 0; i < count; i++) if (logRatios[i] <= top) weights[i] = Math.exp(logRatios[i] - top);
  const kHat = smoothTail(weights, tail);
  const squares = dot(weights, weights);
  let sum = 0;
  for (let i = 0; i < count; i++) sum += weights[i];
  for (let i = 0; i < count; i++) weights[i] /= sum;
  return { weights, kHat, logMean: top + Math.log(sum / count), effectiveSize: (sum * sum) / squares };
}
