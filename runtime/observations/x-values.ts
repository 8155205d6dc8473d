/**
 * Checks a file's x values against the model's fixed axes. An x column may go by any name, so whatever varies along a
 * vector is taken for one, unless it is plainly something else.
 */

import { DAY, type Instant, readInstants } from "../../files/dates.ts";
import type { ReadOptions } from "../../files/lines.ts";
import { isNumeric } from "../../files/numbers.ts";
import { range } from "../../numerics/rows.ts";
import { isRecord, show } from "../../numerics/values.ts";
import { type Axis, compareGrids, explainMismatch, isOnGrid } from "../../problem/axes.ts";
import type { ObservationField } from "../../problem/observation.ts";
import { fold, labelKey } from "./columns.ts";
import type { Entry } from "./entry.ts";
import { findTimeUnit, findUnitConflict, MONTH, namesAxis, namesRowNumber, YEAR } from "./x-titles.ts";

export interface XValues {
  readonly title: string;
  readonly values: readonly unknown[];
  /** Each value's line, where other observations' rows may lie between them. */
  readonly lines?: readonly number[] | undefined;
  /** Where a value stands in its file, in words. */
  locate?(index: number): string;
}

type Note = ReadOptions["note"];
type Observation = Record<string, unknown>;
/** For each grid point, the index of its value. Undefined where they are in order. */
type Order = number[] | undefined;

/** Things that some people number from 0, and others from 1. */
const COUNTED = /^(channel|bin|pixel|index|sample|frame|step|trial)s?$/;
const PERIODS = /^(day|week|month)s?$/;

const countsUp = (values: readonly unknown[], along: readonly number[] = range(values.length)): boolean =>
  values.every((value, i) => Number.isInteger(value) && value === (values[0] as number) + along[i] - along[0]);
const numbersRows = ({ values, lines }: XValues): boolean => countsUp(values) || countsUp(values, lines);
const countsFromStart = (values: readonly unknown[]): boolean =>
  (values[0] === 0 || values[0] === 1) && countsUp(values);
/** An axis that only numbers its points, as opposed to a quantity whose values happen to be 1, 2, 3. */
const isNumbering = ({ name, unit, values }: Axis): boolean =>
  !unit && [COUNTED, PERIODS].some((names) => names.test(fold(name))) && countsFromStart(values);
const isConstant = ({ values }: XValues): boolean =>
  values.every((value, i) => value === values[0] || (i > 0 && (value === "" || value === null)));
const isLabel = ({ title }: XValues): boolean => labelKey(title) !== undefined;

/** Plain numbers are read as dates only under a title that says so. */
const readDates = ({ title, values }: XValues): Instant[][] =>
  typeof values[0] === "string" || /date|stamp|^time$/.test(fold(title)) ? readInstants(values) : [];

/** Instants in an axis' unit, with the first on the axis' first point. */
function placeInstants(instants: readonly Instant[], { values: grid }: Axis, unit: number): number[] {
  // Daily readings are not taken at the same minute, and a change of clocks moves them by an hour.
  const isDaily = unit >= DAY && grid.every((point) => Number.isInteger(point - grid[0]));
  const measure = ({ seconds, days, months }: Instant): number => {
    if (!isDaily || days === undefined || months === undefined) return seconds / unit;
    return (unit === MONTH || unit === YEAR ? months * MONTH : days * DAY) / unit;
  };
  return instants.map((instant) => grid[0] + measure(instant) - measure(instants[0]));
}

function checkDates({ title, values }: XValues, readings: Instant[][], axis: Axis, note: Note): Order {
  const unit = findTimeUnit(axis);
  if (!unit) {
    const grids = compareGrids(axis, `${show(title)} is`, values);
    throw new Error(`${grids} That axis has no unit of time to compare them in. Write them as the model's numbers.`);
  }
  const placed = readings.map((instants) => {
    const order = range(values.length);
    // Without a year, January may come before December or after it.
    if (instants.every(({ isComplete }) => isComplete)) order.sort((a, b) => instants[a].seconds - instants[b].seconds);
    const sorted = order.map((i) => instants[i]);
    return { order, points: placeInstants(sorted, axis, unit) };
  });
  const fitting = placed.findIndex(({ points }) => isOnGrid(axis.values, points));
  const { order, points } = placed[Math.max(0, fitting)];
  if (fitting < 0) {
    const written = order.map((i) => values[i]);
    const grids = compareGrids(axis, `Counted from ${show(written[0])}, ${show(title)} gives`, points);
    throw new Error(`${grids} ${explainMismatch(axis, points, written)}`);
  }
  if (readings.length > 1)
    note?.(
      `The dates in ${show(title)} are read with the ${fitting ? "month" : "day"} first, which fits the model's grid.`,
    );
  if (countsUp(order)) return undefined;
  note?.(`The data are not in the order of ${show(title)}, so they are sorted by it.`);
  return order;
}

function checkList(list: XValues, axis: Axis, note: Note): Order {
  const { title, values } = list;
  const { name, values: grid } = axis;
  const otherwise = namesAxis(title, axis) ? "" : ` If ${show(title)} does not hold the x values, remove it.`;
  const refuse = (why: string): Error =>
    new Error(`${compareGrids(axis, `${show(title)} is`, values)} ${why}${otherwise}`);
  const [stated, own] = findUnitConflict(title, axis) ?? [];
  if (stated)
    throw refuse(
      `Its unit is ${show(stated)}, and the model's is ${show(own)}. Convert it, and name it ${show(name)}.`,
    );
  if (isOnGrid(grid, values)) return undefined;
  if (isNumbering(axis) && values.length === grid.length && countsFromStart(values)) {
    const taken = `so its ${values[0]} is taken for the model's ${name} ${grid[0]}`;
    note?.(`${show(title)} counts from ${values[0]}, ${taken}. Answers are in the model's numbering.`);
    return undefined;
  }
  const readings = readDates(list);
  if (readings.length > 0) return checkDates(list, readings, axis, note);
  const isRepeated =
    values.length > grid.length && values.length % grid.length === 0 && new Set(values).size <= grid.length;
  if (isRepeated) throw refuse('If these are several observations, tell them apart by a column named "id".');
  if (values.every((value) => typeof value === "number")) throw refuse(explainMismatch(axis, values));
  // Among dates, the odd one out is whatever is no date.
  const hasDates = values.some((value) => !isNumeric(String(value)) && readInstants([value]).length > 0);
  const isOdd = (value: unknown): boolean =>
    hasDates ? readInstants([value]).length === 0 : typeof value !== "number";
  const at = values.findIndex(isOdd);
  const place = list.locate?.(Math.max(0, at)) ?? `Value ${at + 1} of ${show(title)}`;
  const fault =
    at < 0
      ? `The dates in ${show(title)} are not all written alike`
      : `${place}: ${show(values[at])} is not an x value`;
  throw new Error(`${fault}. Write each as a number, or each as a date such as 2024-01-31.${otherwise}`);
}

/** Lists under other names than the axis'. The likeliest x values among them decide, unless the axis' own have. */
function checkUnnamed(lists: readonly XValues[], axis: Axis, wasNamed: boolean, note: Note): Order {
  const hasDays = (list: XValues): boolean => readDates(list)[0]?.[0].days !== undefined;
  const rank = (list: XValues): number => (namesRowNumber(list.title) ? 3 : hasDays(list) ? 0 : isLabel(list) ? 1 : 2);
  const isInTime = findTimeUnit(axis) !== undefined;
  // Along such an axis, time stamps only say when each point was measured.
  const isTimeless = !isInTime && (Boolean(axis.unit) || isNumbering(axis));
  let isSettled = wasNamed;
  let order: Order;
  for (const list of lists.toSorted((a, b) => rank(a) - rank(b))) {
    const { title, values } = list;
    if (numbersRows(list) && (isSettled || namesRowNumber(title))) continue;
    // A detector's channels say nothing of the wavelengths that they stand for.
    if (COUNTED.test(fold(title)) && countsFromStart(values) && !isNumbering(axis)) continue;
    // Days that count 1, 2, 3 may only number the rows, so the dates beside them still matter.
    const overrules = isInTime && isNumbering(axis) && hasDays(list);
    if (isLabel(list) && !overrules && (isSettled || (isTimeless && readDates(list).length > 0))) continue;
    if (isSettled && !overrules && !isOnGrid(axis.values, values))
      throw new Error(`${show(title)} is not part of the observation, nor its x values. Remove it.`);
    const found = checkList(list, axis, note);
    if (found && isSettled) throw new Error(`${show(title)} is in another order than the other x values.`);
    order ??= found;
    isSettled = true;
  }
  return order;
}

/** Throws unless the lists agree with the axes. Returns the observation, sorted if they are dates out of order. */
export function checkXValues(
  observation: Observation,
  given: readonly XValues[],
  axes: readonly Axis[],
  fields: readonly ObservationField[],
  note: Note,
): Observation {
  // A label that stays the same is the time stamp of the whole observation.
  const lists = given.filter((list) => !(isLabel(list) && isConstant(list)));
  if (lists.length === 0) return observation;
  const unnamed = lists.filter(({ title }) => !axes.some((axis) => namesAxis(title, axis)));
  // Among several axes, such a list belongs to the one that it fits, or else to any of its length.
  const findOwner = ({ values }: XValues): Axis =>
    axes.find((axis) => isOnGrid(axis.values, values)) ??
    axes.find((axis) => axis.values.length === values.length) ??
    axes[0];
  const sorted = { ...observation };
  for (const axis of axes) {
    const named = lists.filter(({ title }) => namesAxis(title, axis));
    const others = unnamed.filter((list) => findOwner(list) === axis);
    const orders = [
      ...named.map((list) => checkList(list, axis, note)),
      checkUnnamed(others, axis, named.length > 0, note),
    ];
    const order = orders.find(Boolean);
    if (!order) continue;
    for (const { name, length, records, axis: own } of fields) {
      const values = observation[name];
      const isOwn = own?.name === axis.name;
      if (isOwn && Array.isArray(values) && values.length === order.length) sorted[name] = order.map((i) => values[i]);
      // These may share the rows, or may not.
      else if (records || (length === order.length && (isOwn || !own) && !(isOwn && Array.isArray(values))))
        throw new Error(`The dates are out of order, and "${name}" cannot be sorted with them. Sort the data by date.`);
    }
  }
  return sorted;
}

/** Says so where a file has x values, but the model has no grid to check them against. */
export function noteUnchecked(lists: readonly XValues[], field: string, note: Note): void {
  for (const { title } of lists.filter((list) => !isConstant(list))) {
    const taken = `The values of "${field}" are taken to be at the simulator's own points, in its order.`;
    note?.(`${show(title)} is not checked, since the model records no axis for "${field}". ${taken}`);
  }
}

/** Measured values fall on a straight line by chance if there are fewer than this. */
const LEAST_FOR_A_LINE = 5;

/** Whether values are the grid, or evenly spaced, after any shift and stretch. */
function resemblesGrid(values: unknown, { values: grid }: Axis): values is number[] {
  if (!Array.isArray(values) || values.length !== grid.length || grid.length < LEAST_FOR_A_LINE) return false;
  const stretch = (list: readonly number[]): number[] =>
    list.map((x) => (x - list[0]) / (list[list.length - 1] - list[0]));
  return [grid, range(grid.length)].some((pattern) => isOnGrid(stretch(pattern), stretch(values)));
}

/** Among rows with no names, a first row of x values would be answered as an observation, and check nothing. */
export async function* skipGridRow(
  entries: AsyncGenerator<Entry>,
  fields: readonly ObservationField[],
  note: Note,
): AsyncGenerator<Entry> {
  const [{ name, axis }] = fields;
  if (!axis || fields.length > 1) return yield* entries;
  const { value: head } = await entries.next();
  const values = head && isRecord(head.observation) ? head.observation[name] : undefined;
  const next = resemblesGrid(values, axis) ? (await entries.next()).value : undefined;
  if (next) {
    const row = { title: "the first row", values: values as number[] };
    if (!isOnGrid(axis.values, row.values) && !(isNumbering(axis) && countsFromStart(row.values))) {
      const grids = compareGrids(axis, "The first row looks like x values. It is", row.values);
      throw new Error(
        `${grids} ${explainMismatch(axis, row.values)} If it is an observation, name the values "${name}".`,
      );
    }
    note?.(`The first row holds the values of ${show(axis.name)}, so it is not answered.`);
  }
  if (head) yield next ?? head;
  yield* entries;
}
