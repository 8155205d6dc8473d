/** Draws of one number from a density that is known only up to a constant, by inverting its distribution on a grid. */

import { range } from "../../numerics/rows.ts";
import { countBelow, logSumExp } from "../../numerics/statistics.ts";
import { finiteOrNull } from "../../numerics/values.ts";
import { createCoordinates } from "../unbounded.ts";

export interface Grid {
  /** The log of the density's integral. */
  readonly logTotal: number;
  /** The value below which this share lies. */
  quantile(share: number): number;
}

const CELLS = 512;
/** The grid keeps where the density is within this many nats of its peak. */
const DEPTH = 16;
const MOST_ZOOMS = 8;

/** It gives nothing where the density has no finite integral. `logDensityOf` takes many values at once. */
export function buildGrid(
  logDensityOf: (values: Float32Array) => ArrayLike<number>,
  low: number,
  high: number,
): Grid | undefined {
  const coordinates = createCoordinates([{ low: finiteOrNull(low), high: finiteOrNull(high) }]);
  // Even steps in t are fine near 0 and reach far, on a scale where the bounds are gone.
  const reach = Number.isFinite(low) || Number.isFinite(high) ? 4.8 : 25;
  const valuesAt = (places: Float64Array): Float32Array => coordinates.bind([places.map(Math.sinh)])[0];
  let [from, to] = [-reach, reach];
  for (let zoom = 0; ; zoom++) {
    const width = (to - from) / CELLS;
    const places = Float64Array.from(range(CELLS), (k) => from + (k + 0.5) * width);
    const logs = coordinates
      .carry(logDensityOf(valuesAt(places)), [places.map(Math.sinh)])
      .map((value, k) => (value < Infinity ? value + Math.log(Math.cosh(places[k])) : -Infinity));
    const top = Math.max(...logs);
    const [first, last] = [
      logs.findIndex((value) => value > top - DEPTH),
      logs.findLastIndex((value) => value > top - DEPTH),
    ];
    if (first < 0 || (zoom === 0 && Math.max(logs[0], logs[CELLS - 1]) > top - 5)) return undefined;
    if (last - first < CELLS / 3 && zoom < MOST_ZOOMS) {
      [from, to] = [places[first] - 1.5 * width, places[last] + 1.5 * width];
      continue;
    }
    const logTotal = logSumExp(logs);
    let total = 0;
    const sums = logs.map((value) => {
      total += Math.exp(value - logTotal);
      return total;
    });
    return {
      logTotal: logTotal + Math.log(width),
      quantile(share) {
        const cell = Math.min(CELLS - 1, countBelow(sums, share * total));
        const before = sums[cell - 1] ?? 0;
        return valuesAt(Float64Array.of(from + width * (cell + (share * total - before) / (sums[cell] - before))))[0];
      },
    };
  }
}
