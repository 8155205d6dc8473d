export function meanOf(values: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum / values.length;
}

/** The share of the items for which `holds` is true. */
export function shareOf<T>(items: readonly T[], holds: (item: T) => boolean): number {
  return items.filter(holds).length / items.length;
}

/** Order statistics, with no interpolation. */
export function quantilesOf(values: ArrayLike<number>, shares: readonly number[]): number[] {
  const sorted = Float64Array.from(values).sort();
  return shares.map((share) => sorted[Math.min(sorted.length - 1, Math.floor(share * sorted.length))]);
}

/** A proper score, which sees a posterior with two modes as informative even where its variance is the prior's. */
export function crps(quantiles: readonly number[], truth: number): number {
  const n = quantiles.length;
  return meanOf(quantiles.map((value, k) => 2 * (Number(truth < value) - (k + 0.5) / n) * (value - truth)));
}
