/** Points of a few dimensions, and what the methods ask of a cloud of them. */
import { momentsOf, resample } from "../../../runtime/corrections/weighted.ts";
import type { Generator } from "../../../runtime/generator.ts";
import { createRows, type Rows, range, rowOf } from "../../rows.ts";

export type Point = readonly number[];
/** It takes many points at once, since a graph costs little more for a thousand than for one. */
export type LogDensity = (points: readonly Point[]) => Promise<ArrayLike<number>>;

export interface Distribution {
  sample(count: number): Point[];
  readonly logDensity: LogDensity;
}

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let j = 0; j < a.length; j++) sum += a[j] * b[j];
  return sum;
}

export const minus = (a: Point, b: Point): number[] => a.map((value, j) => value - b[j]);
export const columnsOf = (points: readonly Point[]): number[][] =>
  points[0].map((_, j) => points.map((point) => point[j]));
export const pointsOf = (columns: readonly ArrayLike<number>[]): number[][] =>
  range(columns[0].length).map((i) => columns.map((column) => column[i]));
export const rowsOf = (points: readonly Point[]): Rows =>
  createRows(points.length, points[0].length, Float32Array.from(points.flat()));
export const pointsIn = (rows: Rows): number[][] => range(rows.count).map((i) => [...rowOf(rows, i)]);
export const anyOf = <T>(items: readonly T[], generator: Generator): T =>
  items[Math.floor(generator.uniform() * items.length)];
export const largest = (values: ArrayLike<number>): number =>
  Array.from(values).reduce((top, value) => (Number.isNaN(value) ? top : Math.max(top, value)), -Infinity);

export function bestOf<T>(items: readonly T[], cost: (item: T, index: number) => number): T {
  const costs = items.map(cost);
  return items[costs.reduce((best, value, i) => (value < costs[best] || Number.isNaN(costs[best]) ? i : best), 0)];
}

export function spreadOf(points: readonly Point[]): { mean: number[]; sd: number[] } {
  const moments = columnsOf(points).map((column) => momentsOf(column));
  return { mean: moments.map(({ mean }) => mean), sd: moments.map(({ sd }) => sd) };
}

/** The largest change of a mean, in standard deviations, or of a standard deviation, as a logarithm. */
export function changeBetween(before: readonly Point[], after: readonly Point[]): number {
  const [a, b] = [before, after].map(spreadOf);
  return largest(b.sd.flatMap((sd, j) => [Math.abs(a.mean[j] - b.mean[j]) / sd, Math.abs(Math.log(sd / a.sd[j]))]));
}

export function logSumOf(logs: ArrayLike<number>): number {
  let [top, sum] = [-Infinity, 0];
  for (let i = 0; i < logs.length; i++) if (logs[i] > top) top = logs[i];
  for (let i = 0; i < logs.length; i++) if (logs[i] > -Infinity) sum += Math.exp(logs[i] - top);
  return top + Math.log(sum);
}

/** Weights that sum to 1. One whose logarithm is not a number is 0. */
export function weightsOf(logs: ArrayLike<number>): Float64Array {
  const total = logSumOf(logs);
  return Float64Array.from(logs, (value) => Math.exp(value - total) || 0);
}

/** `count` of the items, in proportion to weights that sum to 1, or else evenly. */
export function picked<T>(items: readonly T[], count: number, generator: Generator, weights?: Float64Array): T[] {
  const shares = weights ?? new Float64Array(items.length).fill(1 / items.length);
  return Array.from(resample([Float32Array.from(items.keys())], shares, count, generator)[0], (i) => items[i]);
}

export const sumOf =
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
