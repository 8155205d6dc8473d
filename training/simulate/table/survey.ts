/** How a table's parameters were chosen: its different points, its grid, and which rows depend on each other. */

import { getColumn, getRow, type Pairs, type Rows, range } from "../../../numerics/rows.ts";
import { computeQuantiles, computeShare } from "../../../numerics/statistics.ts";
import type { Support } from "../../../problem/priors/prior.ts";
import { listSupports } from "../../../problem/schema.ts";
import { hashRows } from "./content.ts";
import { countLevels, findGrid, type Grid } from "./grid.ts";
import type { Parameter } from "./schema.ts";

/** Row numbers. */
export type Cluster = readonly number[];

export interface Survey extends Grid {
  /** How many different parameter points there are. */
  readonly points: number;
  /** Rows that must stay in one split, in an order that depends on the numbers alone. Usually a point's rows. */
  readonly clusters: readonly Cluster[];
  /** New parameters fall on the table's own points, or in their cells, so only copies of a row are clustered. */
  readonly isExhaustive: boolean;
}

/** With fewer, too few would be set aside to calibrate a 90% interval and to test it. */
export const LEAST_CLUSTERS = 50;
/** The share of its cells that makes a table exhaustive. Cells that discrete parameters skip are usually ruled out. */
const LEAST_FILL = { grid: 0.95, discrete: 0.3 };
/** If this share of the points have one row, repeats are by chance, and new draws would repeat them as often. */
const CHANCE_SINGLES = 0.1;
/** Equal rows are copies if this share of the rows differ, and this share of those differ in the observation alone. */
const COPIES = { distinct: 0.1, observed: 0.99 };

function compareRows({ width, data }: Rows, a: number, b: number): number {
  for (let j = 0; j < width; j++) {
    const difference = data[a * width + j] - data[b * width + j];
    if (difference !== 0) return difference;
  }
  return 0;
}

function groupRuns(rows: Cluster, isSame: (a: number, b: number) => boolean): Cluster[] {
  const groups: number[][] = [];
  for (const [i, row] of rows.entries()) {
    if (i > 0 && isSame(rows[i - 1], row)) groups[groups.length - 1].push(row);
    else groups.push([row]);
  }
  return groups;
}

export function computeMedianSize(clusters: readonly Cluster[]): number {
  const sizes = clusters.map(({ length }) => length);
  return Math.round(computeQuantiles(sizes, [0.5])[0]);
}

function judgeExhaustive({ axes }: Grid, supports: readonly Support[], theta: Rows, points: Cluster[]): boolean {
  if (!supports.every(({ integer }, j) => integer || axes[j])) return false;
  const cells = supports.reduce((product, { integer, labels }, j) => {
    const { levels } = axes[j] ?? countLevels(getColumn(theta, j));
    return product * (integer && !labels ? levels[levels.length - 1] - levels[0] + 1 : levels.length);
  }, 1);
  if (axes.some(Boolean)) return points.length >= LEAST_FILL.grid * cells;
  const singles = computeShare(points, ({ length }) => length === 1);
  return points.length >= LEAST_FILL.discrete * cells || points.length < LEAST_CLUSTERS || singles >= CHANCE_SINGLES;
}

/** Coarse observations, such as counts, repeat by chance, and their rows are independent all the same. */
function groupCopies(points: readonly Cluster[], hashes: Float64Array): Cluster[] {
  const distinct = points.flatMap((rows) => groupRuns(rows, (a, b) => hashes[a] === hashes[b]));
  const areCopies =
    distinct.length >= COPIES.distinct * hashes.length && new Set(hashes).size >= COPIES.observed * distinct.length;
  return areCopies ? distinct : points.flat().map((row) => [row]);
}

/** Draws that were clipped to the bounds pile up there, and so will new ones. Those are no repeats of a point. */
function separateClipped(points: Cluster[], supports: readonly Support[], theta: Rows): Cluster[] {
  if (computeMedianSize(points) > 1) return points;
  const isClipped = (value: number, j: number): boolean =>
    supports[j].integer || value === Math.fround(supports[j].low) || value === Math.fround(supports[j].high);
  return points.flatMap((rows) => (getRow(theta, rows[0]).every(isClipped) ? rows.map((row) => [row]) : [rows]));
}

export function surveyTable(parameters: readonly Parameter[], { theta, x }: Pairs): Survey {
  const hashes = hashRows(x);
  const order = range(theta.count).sort((a, b) => compareRows(theta, a, b) || hashes[a] - hashes[b]);
  const points = groupRuns(order, (a, b) => compareRows(theta, a, b) === 0);
  const sizes = points.map(({ length }) => length);
  const grid = findGrid(parameters, theta, sizes);
  const supports = listSupports(grid);
  const isExhaustive = judgeExhaustive(grid, supports, theta, points);
  const clusters = isExhaustive ? groupCopies(points, hashes) : separateClipped(points, supports, theta);
  return { ...grid, points: points.length, clusters, isExhaustive };
}
