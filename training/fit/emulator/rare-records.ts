/**
 * The records whose given values the design seldom draws, such as those at the very ends of its range. A request may well
 * hold them, and a loss that averages over records would leave them nearly untrained.
 */

import { getRow, type Rows, range } from "../../../numerics/rows.ts";
import type { Segment } from "./segments.ts";

/** Each feature's range is cut into this many bins. */
const BINS = 64;
/** A bin is rare if it has under this share of an even one's records. */
const RARE = 0.15;

/** For each run, its records that lie in a rare bin of some feature. `sizes` has its number of records. */
export function findRareRecords(
  values: Rows,
  sizes: readonly number[],
  { columns, length, given }: Segment,
): number[][] {
  const ranges = given?.ranges ?? [];
  const counts = new Float64Array(ranges.length * BINS);
  const findBin = (row: Float32Array, record: number, feature: number): number => {
    const [low, high] = ranges[feature];
    const share = (row[(columns + feature) * length + record] - low) / (high - low) || 0;
    return feature * BINS + Math.max(0, Math.min(BINS - 1, Math.floor(BINS * share)));
  };
  for (const [i, size] of sizes.entries())
    for (let r = 0, row = getRow(values, i); r < size; r++)
      for (let f = 0; f < ranges.length; f++) counts[findBin(row, r, f)]++;
  const least = (RARE * sizes.reduce((a, b) => a + b, 0)) / BINS;
  return sizes.map((size, i) => {
    const row = getRow(values, i);
    return range(size).filter((r) => ranges.some((_, f) => counts[findBin(row, r, f)] < least));
  });
}
