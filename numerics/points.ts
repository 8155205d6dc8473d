/** Points of a few dimensions, and the moments, resampling and densities of a set of particles. */

import type { Generator } from "./generator.ts";
import { createRows, getRow, type Rows, range } from "./rows.ts";
import { computeMoments, equalWeights, largest, type Moments, resampleIndices } from "./statistics.ts";

export type Point = readonly number[];
export type Points = readonly Point[];
/** It takes many points at once, since a graph costs little more for a thousand than for one. */
export type LogDensity = (points: Points) => Promise<ArrayLike<number>>;

export interface Distribution {
  sample(count: number): Point[];
  readonly logDensity: LogDensity;
}

export const minus = (a: Point, b: Point): number[] => a.map((value, j) => value - b[j]);
export const toColumns = (points: Points): number[][] => points[0].map((_, j) => points.map((point) => point[j]));
export const toPoints = (columns: readonly ArrayLike<number>[]): number[][] =>
  range(columns[0].length).map((i) => columns.map((column) => column[i]));
export const toRows = (points: Points): Rows =>
  createRows(points.length, points[0].length, Float32Array.from(points.flat()));
export const rowsToPoints = (rows: Rows): number[][] => range(rows.count).map((i) => [...getRow(rows, i)]);
export const pickOne = <T>(items: readonly T[], generator: Generator): T =>
  items[Math.floor(generator.uniform() * items.length)];

export function computeColumnMoments(points: Points): Moments<number[]> {
  const moments = toColumns(points).map((column) => computeMoments(column));
  return { mean: moments.map(({ mean }) => mean), sd: moments.map(({ sd }) => sd) };
}

/** The largest change of a mean, in standard deviations, or of a standard deviation, as a logarithm. */
export function measureChange(before: Points, after: Points): number {
  const [a, b] = [before, after].map(computeColumnMoments);
  return largest(b.sd.flatMap((sd, j) => [Math.abs(a.mean[j] - b.mean[j]) / sd, Math.abs(Math.log(sd / a.sd[j]))]));
}

/** `size` of the items, in proportion to weights that sum to 1, or else evenly. */
export function resampleItems<T>(items: readonly T[], size: number, generator: Generator, weights?: Float64Array): T[] {
  return Array.from(resampleIndices(weights ?? equalWeights(items.length), size, generator), (i) => items[i]);
}

export const addLogDensities =
  (...terms: LogDensity[]): LogDensity =>
  async (points) => {
    const total = new Float64Array(points.length);
    for (const term of terms) {
      const values = await term(points);
      for (let i = 0; i < total.length; i++) total[i] += values[i];
    }
    return total;
  };

export const batched =
  (logDensity: (point: Point) => number): LogDensity =>
  async (points) =>
    points.map(logDensity);
