import jStat from "jstat";
import { type Generator, permutation } from "../../numerics/generator.ts";
import { range } from "../../numerics/rows.ts";
import { PROBES } from "../../runtime/answer/reference-draws.ts";
import { openStream } from "../streams.ts";

/** Primes, as a lattice needs. The second is for an estimator whose draws are costly. */
export const REFERENCE_POINTS = 509;
export const FEW_POINTS = 127;

/** Noise [dimensions, points]. */
export interface Reference {
  readonly data: Float32Array;
  readonly points: number;
}

/** Past this many dimensions, the lattice has too few good directions left. */
const LATTICE_DIMENSIONS = 40;
/** The weight of each dimension in the discrepancy. A small one favours even low-dimensional projections. */
const LATTICE_WEIGHT = 0.05;
const BALANCING_SWAPS = 3000;

/** A rank-1 lattice, built one dimension at a time to minimise the usual second-order discrepancy. */
function chooseLatticeStrides(dimensions: number, points: number): number[] {
  const bernoulli = range(points).map((i) => (i / points) ** 2 - i / points + 1 / 6);
  const kernel = bernoulli.map((value) => 1 + 2 * Math.PI ** 2 * LATTICE_WEIGHT * value);
  let products = range(points).map(() => 1);
  return range(dimensions).map(() => {
    const discrepancies = range((points - 1) / 2).map((k) =>
      products.reduce((sum, product, i) => sum + product * kernel[(i * (k + 1)) % points], 0),
    );
    const stride = 1 + discrepancies.indexOf(Math.min(...discrepancies));
    products = products.map((product, i) => product * kernel[(i * stride) % points]);
    return stride;
  });
}

/** Swaps points until the first `PROBES` have nearly the right mean and variance in every dimension. */
function balanceProbes(noise: Float32Array, points: number, generator: Generator): void {
  const rows = range(noise.length / points).map((j) => noise.subarray(j * points, (j + 1) * points));
  const swap = (a: number, b: number): void => {
    for (const row of rows) [row[a], row[b]] = [row[b], row[a]];
  };
  const pickIndex = (start: number, end: number): number => start + Math.floor(generator.uniform() * (end - start));
  const measureImbalance = (): number =>
    rows.reduce((total, row) => {
      let [sum, squares] = [0, 0];
      for (let i = 0; i < PROBES; i++) {
        sum += row[i];
        squares += row[i] * row[i] - 1;
      }
      return total + sum * sum + (squares * squares) / 4;
    }, 0);
  for (let i = 0; i < PROBES; i++) swap(i, pickIndex(i, points));
  for (let trial = 0, least = measureImbalance(); trial < BALANCING_SWAPS; trial++) {
    const [a, b] = [pickIndex(0, PROBES), pickIndex(PROBES, points)];
    swap(a, b);
    const now = measureImbalance();
    if (now < least) least = now;
    else swap(a, b);
  }
}

/** The same noise for each of several observations. */
export function tileNoise(noise: Float32Array, times: number): Float32Array {
  return new Float32Array(times * noise.length).map((_, i) => noise[i % noise.length]);
}

/**
 * Quasi-random standard normal noise, [dimensions, points]. Each dimension holds the same evenly spaced quantiles, so
 * a few hundred points describe a posterior as well as many times more random ones.
 */
export function createReferenceNoise(dimensions: number, seed: number, points = REFERENCE_POINTS): Float32Array {
  const generator = openStream(seed, "reference");
  const quantiles = range(points).map((i) => jStat.normal.inv((i + 0.5) / points, 0, 1));
  const strides = chooseLatticeStrides(Math.min(dimensions, LATTICE_DIMENSIONS), points);
  const noise = new Float32Array(dimensions * points);
  for (let j = 0; j < dimensions; j++) {
    const shift = Math.floor(generator.uniform() * points);
    const order =
      j < strides.length ? range(points).map((i) => (i * strides[j] + shift) % points) : permutation(points, generator);
    for (let i = 0; i < points; i++) noise[j * points + i] = quantiles[order[i]];
  }
  balanceProbes(noise, points, generator);
  return noise;
}
