import { createGenerator, permutation } from "../../numerics/generator.ts";
import { createRows, getRow, type Pairs, type Rows, range } from "../../numerics/rows.ts";
import { inferIntegerSupport } from "../../problem/priors/joint.ts";
import { parseParameterList } from "../../training/simulate/table/parameter-list.ts";
import type { Parameter } from "../../training/simulate/table/schema.ts";

type Points = number[][];

export const spaceEvenly = (from: number, to: number, count: number): number[] =>
  range(count).map((k) => from + ((to - from) * k) / (count - 1));

export const cross = (...axes: number[][]): Points =>
  axes.reduce<Points>((points, axis) => points.flatMap((point) => axis.map((level) => [...point, level])), [[]]);

export const repeat = (points: Points, times: number): Points => points.flatMap((point) => Array(times).fill(point));

export const shuffleRows = (rows: Points, seed = 1): Points =>
  Array.from(permutation(rows.length, createGenerator(seed)), (i) => rows[i]);

/** Uniform between −1 and 1. */
export function drawPoints(count: number, size: number, seed = 1): Points {
  const generator = createGenerator(seed, 1);
  return range(count).map(() => range(size).map(() => 2 * generator.uniform() - 1));
}

/** Rows of the parameters, and then of each with normal noise. */
export function observe(points: Points, sd = 0.1, seed = 1): Points {
  const generator = createGenerator(seed, 2);
  return points.map((point) => [...point, ...point.map((value) => value + sd * generator.normal())]);
}

/** The rows of `observe`, as reading them with this list of parameters would give. */
export function toTable(list: string, rows: Points): { parameters: Parameter[]; pairs: Pairs; sha256: string } {
  const d = rows[0].length / 2;
  const take = (start: number): Rows =>
    createRows(rows.length, d, Float32Array.from(rows.flatMap((row) => row.slice(start, start + d))));
  const parameters = parseParameterList(list).map((parameter, j) => {
    const values = rows.map((row) => row[j]);
    return { ...parameter, support: inferIntegerSupport(parameter.support, values) };
  });
  return { parameters, pairs: { theta: take(0), x: take(d) }, sha256: "" };
}

export const listKeys = (rows: Rows): string[] => range(rows.count).map((i) => getRow(rows, i).join());
