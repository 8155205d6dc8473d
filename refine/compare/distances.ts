/** Distances between two samples of one size, each in ascending order. */

/** A distance from one observed sample. `shared` keeps what other observations can reuse of the simulated one. */
export type Distance = (simulated: Float32Array, shared: Map<number, Smoothed>) => number;

export function wasserstein(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += Math.abs(a[i] - b[i]);
  return sum / a.length;
}

/** A quarter of the sum of (F − G)² over the pooled values. Without ties, that is Anderson's formula in ranks. */
export function cramerVonMises(a: ArrayLike<number>, b: ArrayLike<number>): number {
  const n = a.length;
  let sum = 0;
  for (let i = 0, j = 0; i + j < 2 * n; ) {
    const before = i + j;
    const value = j === n || (i < n && a[i] < b[j]) ? a[i] : b[j];
    while (i < n && a[i] === value) i++;
    while (j < n && b[j] === value) j++;
    sum += (i + j - before) * (i - j) * (i - j);
  }
  return sum / (4 * n * n);
}

/** A Gaussian bump at each value, summed on a grid. The inner product of two grids sums the kernel over all pairs. */
export interface Smoothed {
  readonly cells: number[];
  readonly heights: number[];
  /** The mean of the kernel over pairs of different values. */
  readonly within: number;
  readonly size: number;
}

/** Cells are half a bandwidth wide, and a bump is cut off this many cells each way. That is right to seven digits. */
const RADIUS = 8;
/** It makes the inner product of a bump with itself 1. */
const SCALE = Math.sqrt(0.5 / Math.sqrt(Math.PI / 2));
/** The factor by which the ratio of neighbouring heights falls from one cell to the next. */
const NARROWING = Math.exp(-0.5);

/** For the kernel exp(−(y − z)² / (2 · bandwidth²)). It takes linear time, where a sum over pairs is quadratic. */
export function smooth(sorted: ArrayLike<number>, bandwidth: number): Smoothed {
  const [cells, heights]: number[][] = [[], []];
  for (let i = 0; i < sorted.length; i++) {
    const centre = Math.max(-1e12, Math.min(1e12, (2 * sorted[i]) / bandwidth));
    const [first, last] = [Math.round(centre) - RADIUS, Math.round(centre) + RADIUS];
    for (let cell = Math.max(first, (cells.at(-1) ?? -Infinity) + 1); cell <= last; cell++) {
      cells.push(cell);
      heights.push(0);
    }
    // Each height follows from the last by two products.
    let [height, ratio] = [SCALE * Math.exp(-((first - centre) ** 2) / 4), Math.exp(-(2 * (first - centre) + 1) / 4)];
    for (let at = cells.length - 2 * RADIUS - 1; at < cells.length; at++, height *= ratio, ratio *= NARROWING)
      heights[at] += height;
  }
  const size = sorted.length;
  const all = heights.reduce((sum, height) => sum + height * height, 0);
  return { cells, heights, size, within: (all - size) / (size * (size - 1)) };
}

/** The unbiased estimate of the squared maximum mean discrepancy. */
export function mmd(a: Smoothed, b: Smoothed): number {
  let across = 0;
  for (let i = 0, j = 0; i < a.cells.length && j < b.cells.length; ) {
    if (a.cells[i] === b.cells[j]) across += a.heights[i++] * b.heights[j++];
    else if (a.cells[i] < b.cells[j]) i++;
    else j++;
  }
  return a.within + b.within - (2 * across) / (a.size * b.size);
}

/** The distance between the quartiles, or else between the ends, which puts fields of any units on one scale. */
const measureSpread = (sorted: Float32Array): number =>
  sorted[Math.ceil(0.75 * (sorted.length - 1))] - sorted[Math.floor(0.25 * (sorted.length - 1))] ||
  sorted[sorted.length - 1] - sorted[0] ||
  1;

export const DISTANCES = {
  wasserstein(observed: Float32Array): Distance {
    const spread = measureSpread(observed);
    return (simulated) => wasserstein(observed, simulated) / spread;
  },
  cvm(observed: Float32Array): Distance {
    return (simulated) => cramerVonMises(observed, simulated);
  },
  mmd(observed: Float32Array): Distance {
    // Near the median distance between values, and a power of 2, so that observations often share it.
    const bandwidth = 2 ** Math.round(Math.log2(0.7 * measureSpread(observed)));
    const own = smooth(observed, bandwidth);
    return (simulated, shared) => {
      if (!shared.has(bandwidth)) shared.set(bandwidth, smooth(simulated, bandwidth));
      return mmd(own, shared.get(bandwidth) as Smoothed);
    };
  },
};

export type DistanceName = keyof typeof DISTANCES;
/** A sample for each field. */
export type Samples = readonly Float32Array[];
/** For each field of a run, what its distances from several observations can reuse. */
export type Shared = readonly Map<number, Smoothed>[];

/** The sum of the fields' distances from one observation. */
export function createDistance(name: DistanceName, observed: Samples): (simulated: Samples, shared: Shared) => number {
  const distances = observed.map((sample) => DISTANCES[name](sample));
  return (simulated, shared) => {
    let sum = 0;
    for (let j = 0; j < distances.length; j++) sum += distances[j](simulated[j], shared[j]);
    return sum;
  };
}
