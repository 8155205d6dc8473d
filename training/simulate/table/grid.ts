/**
 * Parameters that were swept over a grid. A network would learn that only the grid's levels occur, so each row is
 * dequantised: its parameters are drawn uniformly from its cell. The cells tile the box that the grid spans.
 */

import type { Generator } from "../../../numerics/generator.ts";
import { getColumn, type Rows, range } from "../../../numerics/rows.ts";
import { computeMean, computeMoments, computeShare, countBelow } from "../../../numerics/statistics.ts";
import type { Support } from "../../../problem/priors/prior.ts";
import { type Rescalable, rescaleElement, restoreElement, restoreValue } from "../../../problem/rescaling.ts";
import { listSupports } from "../../../problem/schema.ts";
import type { Parameter } from "./schema.ts";

/** A column's different values, in ascending order, and the rows at each. */
interface Levels {
  readonly levels: readonly number[];
  readonly counts: readonly number[];
}

export interface Axis {
  readonly levels: readonly number[];
  /** Level k's cell runs from edge k to edge k + 1. */
  readonly edges: readonly number[];
  /** How much a row at each level counts. An end cell that the box cuts in half counts half. */
  readonly weights: readonly number[];
  readonly isLogarithmic: boolean;
}

export interface Grid {
  /** With the box as their bounds. */
  readonly parameters: Parameter[];
  /** For each column of θ, unless it is not swept. */
  readonly axes: readonly (Axis | undefined)[];
}

/** Steps that differ by less than this share are equal, since levels are often written with few digits. */
const STEP_TOLERANCE = 0.1;
/** Any rounded column has many levels. Over `levels`, they must be evenly spaced, and used as evenly as `balance`. */
const FINE = { levels: 100, balance: 0.75 };
/** A whole-number column with fewer levels is a switch, or if it is the only one swept, the index of a model. */
const LEAST_WHOLE_LEVELS = { crossed: 3, alone: 8 };
/** An end level is thin under `always` of the mean count, or under `share` of it by this many standard `errors`. */
const THIN_END = { always: 0.2, share: 0.7, errors: 2 };
/** Repeats are planned if their χ² is under `share` of chance's, by `errors` sds, where chance's squares sum to `least`. */
const PLANNED = { share: 0.5, errors: 4, least: 10 };

export function countLevels(column: Float32Array): Levels {
  const [levels, counts]: number[][] = [[], []];
  for (const value of column.toSorted()) {
    if (value === levels.at(-1)) counts[counts.length - 1]++;
    else {
      levels.push(value);
      counts.push(1);
    }
  }
  return { levels, counts };
}

const listSteps = (levels: readonly number[]): number[] => levels.slice(1).map((level, k) => level - levels[k]);
const listLogSteps = (levels: readonly number[]): number[] =>
  listSteps(levels.filter((level) => level > 0).map(Math.log));

/** Whether most steps are the same, and the rest skip whole levels. */
function isRegular(steps: readonly number[]): boolean {
  const usual = Float64Array.from(steps).sort()[(steps.length - 1) >> 1];
  const isMultiple = (step: number): boolean =>
    Math.abs(step / usual - Math.max(1, Math.round(step / usual))) < STEP_TOLERANCE;
  return steps.length > 0 && steps.every(isMultiple);
}

/** Whether the levels are more even in their logarithms. They may start with a 0, as in 0, 0.01, 0.1, 1. */
function isLogSpaced(levels: readonly number[]): boolean {
  const positive = levels.filter((level) => level > 0);
  if (levels[0] < 0 || positive.length < 3 || (isRegular(listSteps(levels)) && levels.length > 5)) return false;
  const [linear, logarithmic] = [listSteps(positive), listLogSteps(levels)].map((steps) => computeMoments(steps));
  return logarithmic.sd / logarithmic.mean < linear.sd / linear.mean;
}

/** Whether the points have more even numbers of rows than draws from `cells` would, which are truncated Poisson. */
function isPlanned(sizes: readonly number[], cells: number): boolean {
  const { mean, sd } = computeMoments(sizes);
  const rate = (mean * sizes.length) / cells;
  const expected = rate / -Math.expm1(-rate);
  const variance = expected * (1 + rate - expected);
  const degrees = sizes.length - 1;
  const limit = Math.min(PLANNED.share * degrees, degrees - PLANNED.errors * Math.sqrt(2 * degrees));
  return sizes.length * variance >= PLANNED.least && (sizes.length * sd * sd) / variance <= Math.max(limit, 1e-9);
}

/** Rounded random draws have levels too, but few rows at the ends. */
function hasThinEnd({ counts }: Levels): boolean {
  const mean = computeMean(counts);
  const least = Math.max(THIN_END.always * mean, THIN_END.share * mean - THIN_END.errors * Math.sqrt(mean));
  return Math.min(counts[0], counts[counts.length - 1]) < least;
}

/** Whether a column keeps to levels: each is shared by several points, or if it is the only column, they are regular. */
function hasLevels({ levels, counts }: Levels, points: number, isAlone: boolean): boolean {
  if (levels.length < 2 || (!isAlone && points < 2 * levels.length)) return false;
  if (!isAlone && levels.length <= FINE.levels) return true;
  const sorted = Float64Array.from(counts).sort();
  const isBalanced = levels.length <= FINE.levels || sorted[0] >= FINE.balance * sorted[sorted.length - 1];
  return isBalanced && (isRegular(listSteps(levels)) || (levels[0] > 0 && isRegular(listLogSteps(levels))));
}

/**
 * A stored value of a parameter's element `j`, as the shortest decimal in the user's units that rounds to it. So a grid
 * up to 0.1 ends at 0.1, and not at 0.10000000149.
 */
export const restoreLevel = (parameter: Rescalable, j: number, value: number): number =>
  range(17)
    .map((digits) => restoreValue([parameter], j, value, digits + 1))
    .find((short) => Math.fround(rescaleElement(parameter, j, short)) === Math.fround(value)) ??
  restoreElement(parameter, j, value);

/** Maps the way from `from` to `to` onto 0 to 1, and back. */
function openScale(from: number, to: number, isLogarithmic: boolean): Record<"at" | "share", (v: number) => number> {
  return isLogarithmic && from > 0 && to > 0
    ? { at: (share) => from * (to / from) ** share, share: (value) => Math.log(value / from) / Math.log(to / from) }
    : { at: (share) => from + share * (to - from), share: (value) => (value - from) / (to - from) };
}

function buildAxis({ levels, counts }: Levels, { low, high }: Support): Axis {
  const isLogarithmic = isLogSpaced(levels);
  const last = levels.length - 1;
  function closeEnd(end: number, inner: number, bound: number): { edge: number; weight: number } {
    const beyond = -openScale(levels[end], levels[inner], isLogarithmic).share(bound);
    // A grid of the cells' centres stops half a step short of its bounds.
    const reachesBound = beyond <= 0.5 + STEP_TOLERANCE;
    const size = 0.5 + (reachesBound ? Math.max(0, beyond) : 0);
    // An end level that already has fewer rows than its neighbour needs less thinning.
    const weight = Math.min(1, size * Math.max(1, counts[inner] / counts[end]));
    return { edge: reachesBound ? bound : levels[end], weight };
  }
  const [lower, upper] = [closeEnd(0, 1, low), closeEnd(last, last - 1, high)];
  const middles = range(last).map((k) => openScale(levels[k], levels[k + 1], isLogarithmic).at(0.5));
  const weights = [lower.weight, ...range(last - 1).map(() => 1), upper.weight];
  return { levels, edges: [lower.edge, ...middles, upper.edge], weights, isLogarithmic };
}

/** A vector's elements share one support, so it becomes a box only if all of them are swept. */
function spanBox(parameter: Parameter, axes: readonly (Axis | undefined)[]): Parameter {
  if (!axes.every((axis) => axis !== undefined)) return parameter;
  const low = Math.min(...axes.map(({ edges }, j) => restoreLevel(parameter, j, edges[0])));
  const high = Math.max(...axes.map(({ edges }, j) => restoreLevel(parameter, j, edges[edges.length - 1])));
  const logarithmic = low > 0 && axes.every(({ isLogarithmic }) => isLogarithmic);
  return { ...parameter, support: { ...parameter.support, low, high, integer: undefined, logarithmic } };
}

/** `sizes` has the number of rows at each parameter point. */
export function findGrid(parameters: readonly Parameter[], theta: Rows, sizes: readonly number[]): Grid {
  const supports = listSupports({ parameters });
  const columns = range(theta.width).map((j) => countLevels(getColumn(theta, j)));
  const isLevelled = columns.map((column) => hasLevels(column, sizes.length, theta.width === 1));
  const cells = columns.reduce((product, { levels }) => product * levels.length, 1);
  const isSweep = isLevelled.every(Boolean) && isPlanned(sizes, cells);
  const isAlone = supports.filter(({ labels }) => !labels).length === 1;

  function isSwept(column: Levels, j: number): boolean {
    const { labels, integer } = supports[j];
    if (labels || !isLevelled[j] || (!isSweep && hasThinEnd(column))) return false;
    if (!integer) return true;
    // 10, 20, 30 skips values. But 1, 2, 3 may be all that there are, unless the whole table is one sweep.
    const { levels } = column;
    if (levels.length < LEAST_WHOLE_LEVELS.crossed) return false;
    if (computeShare(listSteps(levels), (step) => step === 1) <= 0.5) return true;
    return isSweep && (!isAlone || levels.length >= LEAST_WHOLE_LEVELS.alone);
  }

  const found = columns.map((column, j) => (isSwept(column, j) ? buildAxis(column, supports[j]) : undefined));
  const owned = parameters.map(({ length = 1, support }) => {
    const axes = found.splice(0, length);
    return support.integer && axes.includes(undefined) ? axes.map(() => undefined) : axes;
  });
  return { parameters: parameters.map((parameter, i) => spanBox(parameter, owned[i])), axes: owned.flat() };
}

export function weighRow({ axes }: Grid, row: Float32Array): number {
  return axes.reduce((product, axis, j) => product * (axis ? axis.weights[countBelow(axis.levels, row[j])] : 1), 1);
}

/** Moves each swept value to a uniform draw from its cell, in place. */
export function dequantiseGrid({ axes }: Grid, { data, width }: Rows, generator: Generator): void {
  for (let at = 0; at < data.length; at++) {
    const axis = axes[at % width];
    if (!axis) continue;
    const k = countBelow(axis.levels, data[at]);
    data[at] = openScale(axis.edges[k], axis.edges[k + 1], axis.isLogarithmic).at(generator.uniform());
  }
}
