/** The most probable parameters: the peak of the density in their own units, which a change of scale would move. */

import { climb } from "../../numerics/newton.ts";
import { type LogDensity, toColumns, toPoints } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { computeMoments, largest } from "../../numerics/statistics.ts";
import { createCoordinates } from "../../problem/unbounded.ts";
import type { Quantity } from "./quantities.ts";

/** The log of a density, up to a constant, at points that are given as a column for each parameter. */
export type ColumnDensity = (columns: readonly Float32Array[]) => Promise<ArrayLike<number>>;

/** The climb starts from the best of this many draws, which also settles the whole numbers and the categories. */
export const MODE_DRAWS = 256;
/** Its first steps, in sds of the draws. They are short, since the draws may span several modes. */
const FIRST_STEP = 0.1;

/** In the rescaled units of the graphs. A category gives its label. */
export async function findMode(
  parameters: readonly Quantity[],
  all: readonly Float32Array[],
  logDensity: ColumnDensity,
): Promise<Record<string, number | string>> {
  const draws = all.slice(0, parameters.length);
  const { sources, free, bind } = createCoordinates(parameters, draws);
  const columns = free(draws);
  const toParameters = (points: Parameters<LogDensity>[0]): Float32Array[] =>
    bind(toColumns(points).map((column) => Float64Array.from(column)));
  const heights = Array.from(await logDensity(draws));
  const start = toPoints(columns)[Math.max(0, heights.indexOf(largest(heights)))];
  const axes = range(sources.length)
    .filter((k) => !parameters[sources[k]].integer)
    .map((k) => start.map((_, j) => (j === k ? FIRST_STEP * (computeMoments(columns[k]).sd || 1) : 0)));
  const { point } =
    axes.length > 0 ? await climb((points) => logDensity(toParameters(points)), start, { axes }) : { point: start };
  const values = toParameters([point]);
  return Object.fromEntries(parameters.map(({ name, labels }, j) => [name, labels?.[values[j][0]] ?? values[j][0]]));
}
