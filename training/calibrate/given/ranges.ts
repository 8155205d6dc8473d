/** The range of each given value in the simulations, and how far past it a request may go unremarked. */

import { getRow, type Rows, range, sliceRows } from "../../../numerics/rows.ts";
import { computeQuantiles } from "../../../numerics/statistics.ts";
import { isPaired, listGivenNames } from "../../../problem/given.ts";
import type { Layout } from "../../../problem/layout.ts";
import type { Manifest } from "../../../runtime/bundle/manifest.ts";
import { listChannels } from "../../fields/channels.ts";

type Ranges = NonNullable<Manifest["calibration"]["given"]>["ranges"];

/** About how many values of a field are looked at. */
const SAMPLE = 200_000;
/**
 * A margin is the width of the last `share` of the simulated values, so a design from 0 to 10 takes exactly 0 and 10
 * on any scale. It is never over `most` of the range, which it would be in a thin tail.
 */
const MARGIN = { share: 0.01, most: 0.02 };
/** A stretch with no simulated value counts as untrained from this share of the range, which the emulator can resolve. */
const LEAST_GAP = 0.04;
/** A margin allows at least for float32's rounding. */
const ROUNDING = 1e-6;

function describeRange(values: readonly number[]): Ranges[number]["elements"][number] {
  const [low, nearLow, nearHigh, high] = computeQuantiles(values, [0, MARGIN.share, 1 - MARGIN.share, 1]);
  const limit = (end: number, width: number): number =>
    Math.max(ROUNDING * (Math.abs(end) || high - low || 1), Math.min(width, MARGIN.most * (high - low)));
  const sorted = Float32Array.from(values).sort();
  const gaps = [...sorted.keys()].flatMap((k) =>
    sorted[k] - sorted[k - 1] > LEAST_GAP * (high - low) ? [[sorted[k - 1], sorted[k]]] : [],
  );
  return { low, high, below: limit(low, nearLow - low), above: limit(high, high - nearHigh), gaps };
}

export function measureRanges(layout: Layout, x: Rows): Ranges {
  const names = listGivenNames(layout.fields);
  const channels = listChannels(layout, sliceRows(x, 0, 1)).filter(({ field }) => names.includes(field));
  return channels.flatMap(({ field, length, findPositions }) => {
    const columns: number[][] = range(length).map(() => []);
    for (let i = 0; i < x.count && columns[0].length * length < SAMPLE; i++) {
      const row = getRow(x, i);
      for (const [k, at] of findPositions(row).entries()) columns[k % length].push(row[at]);
    }
    if (columns[0].length === 0) return [];
    // A curve's x values share one range, since a range for each would judge how they are spaced.
    const declared = layout.plain.find(({ name }) => name === field);
    const isPooled = declared && isPaired(layout.plain, declared) && !declared.rescaling;
    const pooled = isPooled ? describeRange(columns.flat()) : undefined;
    return { field, elements: columns.map((values) => pooled ?? describeRange(values)) };
  });
}
