/** Split-R̂ and the effective sample size, on ranks, as in Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). */

import { dot } from "./cholesky.ts";
import { type Points, toColumns } from "./points.ts";
import { computeMean, computeMoments, countBelow } from "./statistics.ts";

export interface Convergence {
  readonly rHat: number;
  readonly effectiveSize: number;
}

function assessScalar(chains: readonly number[][]): Convergence {
  const n = Math.floor(chains[0].length / 2);
  const halves = chains.flatMap((chain) => [chain.slice(0, n), chain.slice(n, 2 * n)]);
  const means = halves.map((half) => computeMean(half));
  const centred = halves.map((half, i) => Float64Array.from(half, (value) => value - means[i]));
  const covary = (lag: number): number => computeMean(centred.map((half) => dot(half.subarray(lag), half) / n));
  const within = covary(0);
  const total = within + computeMoments(means, undefined, 1).sd ** 2;
  const correlate = (lag: number): number => 1 - (within - covary(lag)) / total;
  // Geyer's (1992) initial monotone sequence.
  let time = -1;
  for (let lag = 0, pair = Infinity; lag < n - 1 && pair > 0; lag += 2) {
    pair = Math.min(pair, correlate(lag) + correlate(lag + 1));
    time += 2 * Math.max(pair, 0);
  }
  return { rHat: Math.sqrt(total / within), effectiveSize: (n * halves.length) / time };
}

/** The worst over the coordinates, each judged by its ranks, and by their distance from the middle for the tails. */
export function assessConvergence(chains: readonly Points[]): Convergence {
  const columns = chains.map(toColumns);
  const all = columns[0].flatMap((_, j) => {
    const sorted = Float64Array.from(columns.flatMap((chain) => chain[j])).sort();
    const ranks = columns.map((chain) => chain[j].map((value) => countBelow(sorted, value) / sorted.length - 0.5));
    return [assessScalar(ranks), assessScalar(ranks.map((chain) => chain.map((rank) => rank ** 2)))];
  });
  return {
    rHat: Math.max(...all.map(({ rHat }) => rHat)),
    effectiveSize: Math.min(...all.map(({ effectiveSize }) => effectiveSize)),
  };
}
