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

/** The grid zooms in, at most `MOST_ZOOMS` times, until its mass spans a third of the cells. */
const CELLS = 512;
const MOST_ZOOMS = 8;
/** In nats below the peak: how much the grid keeps, and how far the density must fall by its ends to be integrable. */
const DEPTH = { kept: 16, ends: 5 };
/** The grid is even in t, and sinh t is the unbounded coordinate. That needs less range where it is a log or a logit. */
const HALF_WIDTH = { bounded: 4.8, unbounded: 25 };

type LogDensity = (values: Float32Array) => ArrayLike<number>;

/** Gives nothing where the density has no finite integral. */
export function buildGrid(logDensity: LogDensity, low: number, high: number): Grid | undefined {
  const coordinates = createCoordinates([{ low: finiteOrNull(low), high: finiteOrNull(high) }]);
  const limit = Number.isFinite(low) || Number.isFinite(high) ? HALF_WIDTH.bounded : HALF_WIDTH.unbounded;
  // Even steps in t are fine near 0 and grow exponentially away from it.
  const valuesAt = (centres: Float64Array): Float32Array => coordinates.bind([centres.map(Math.sinh)])[0];
  let [from, to] = [-limit, limit];
  for (let zoom = 0; ; zoom++) {
    const width = (to - from) / CELLS;
    const centres = Float64Array.from(range(CELLS), (k) => from + (k + 0.5) * width);
    const logs = coordinates
      .carry(logDensity(valuesAt(centres)), [centres.map(Math.sinh)])
      .map((value, k) => (value < Infinity ? value + Math.log(Math.cosh(centres[k])) : -Infinity));
    const top = Math.max(...logs);
    const isKept = (value: number): boolean => value > top - DEPTH.kept;
    const [first, last] = [logs.findIndex(isKept), logs.findLastIndex(isKept)];
    if (first < 0 || (zoom === 0 && Math.max(logs[0], logs[CELLS - 1]) > top - DEPTH.ends)) return undefined;
    if (last - first < CELLS / 3 && zoom < MOST_ZOOMS) {
      [from, to] = [centres[first] - 1.5 * width, centres[last] + 1.5 * width];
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
