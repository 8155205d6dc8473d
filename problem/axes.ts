/** The fixed grid that a vector is measured on, and the check that an observation's own x values are that grid. */

import { isList, isRecord, listNames, show } from "../numerics/values.ts";
import { demand } from "./arguments.ts";
import { InputError } from "./errors.ts";

export interface Axis {
  name: string;
  values: number[];
  unit?: string | undefined;
}

export interface AxisOptions {
  readonly name: string;
  readonly values: ArrayLike<number>;
  readonly unit?: string;
}

/** Files round their x values, so one may miss its grid point by this share of the way to the nearest other. */
const TOLERANCE = 0.02;
/** It may miss by this share if it is that very point, written to three digits or more. */
const ROUNDED_TOLERANCE = 0.1;
const DIGITS = [3, 4, 5, 6];
/** Where all points coincide, this share of their size stands in for the way to the nearest other. */
const LONE_GAP = 1e-4;

export function declareAxis(axis: AxisOptions, length: number): Axis {
  const isKnown = isRecord(axis) && Object.keys(axis).every((key) => ["name", "values", "unit"].includes(key));
  demand(isKnown, "vector", "an axis is { name, values, unit }", axis);
  const { name, values, unit } = axis;
  demand(typeof name === "string", "vector", "the axis needs a name", name);
  demand(unit === undefined || typeof unit === "string", "vector", "the axis' unit must be text", unit);
  const found = isList(values) ? values.length : values;
  demand(isList(values) && found === length, "vector", `the axis must have a list of ${length} values`, found);
  const list = Array.from(values);
  for (const value of list) demand(Number.isFinite(value), "vector", "each axis value must be a finite number", value);
  return { name, values: list, unit };
}

interface Field {
  readonly name: string;
  readonly axis?: Axis | undefined;
  readonly records?: { readonly fields: readonly Field[] } | undefined;
}

/** Each grid once, whether of a plain vector or of one in a record. A name that is also a field's means the field. */
export function listAxes(fields: readonly Field[]): Axis[] {
  const all = fields.flatMap((field) => field.records?.fields ?? field).flatMap(({ axis }) => axis ?? []);
  const isSame = (a: Axis, b: Axis): boolean => a.name === b.name && a.values.every((x, i) => x === b.values[i]);
  return all.filter(
    (axis, i) =>
      !all.slice(0, i).some((other) => isSame(axis, other)) && !fields.some(({ name }) => name === axis.name),
  );
}

export const labelAxis = ({ name, unit }: Axis): string => (unit ? `${name} (${unit})` : name);

/** Whether a grid spans a factor of ten or more, and is spaced more evenly on a logarithmic scale. */
export function isLogarithmic({ values }: Axis): boolean {
  const sorted = values.toSorted((a, b) => a - b);
  const [low, middle, high] = [0, 0.5, 1].map((share) => sorted[Math.floor(share * (sorted.length - 1))]);
  const offCentre = (scale: (x: number) => number): number =>
    Math.abs((scale(middle) - scale(low)) / (scale(high) - scale(low)) - 0.5);
  return low > 0 && high >= 10 * low && offCentre(Math.log) < offCentre((x) => x);
}

/** For each point, the way to the nearest other. */
function measureGaps(grid: readonly number[]): Map<number, number> {
  const sorted = [...new Set(grid)].sort((a, b) => a - b);
  const measure = (point: number, i: number): number =>
    sorted.length === 1
      ? LONE_GAP * Math.abs(point)
      : Math.min(point - (sorted[i - 1] ?? -Infinity), (sorted[i + 1] ?? Infinity) - point);
  return new Map(sorted.map((point, i) => [point, measure(point, i)]));
}

/** The index of the first value that is not its grid point, or −1. */
function findDeparture(grid: readonly number[], values: readonly unknown[]): number {
  let gaps: Map<number, number> | undefined;
  return grid.findIndex((point, i) => {
    const value = values[i];
    if (value === point) return false;
    if (typeof value !== "number") return true;
    gaps ??= measureGaps(grid);
    const miss = Math.abs(value - point) / (gaps.get(point) as number);
    const isRounded = (): boolean => DIGITS.some((digits) => Number(point.toPrecision(digits)) === value);
    return !(miss <= TOLERANCE || (miss <= ROUNDED_TOLERANCE && isRounded()));
  });
}

export const isOnGrid = (grid: readonly number[], values: readonly unknown[]): boolean =>
  values.length === grid.length && findDeparture(grid, values) < 0;

const showPoint = (value: unknown): string => show(typeof value === "number" ? Number(value.toPrecision(12)) : value);

function describeGrid(values: readonly unknown[]): string {
  const ends = values.length > 5 ? [...values.slice(0, 3), values[values.length - 1]] : values;
  const shown = ends.map(showPoint);
  if (ends !== values) shown.splice(3, 0, "…");
  return `${listNames(shown)} (${values.length} ${values.length === 1 ? "point" : "points"})`;
}

/** Both grids in one sentence. `subject` says where the values come from, such as `"time" is`. */
export const compareGrids = ({ name, values: grid, unit }: Axis, subject: string, values: readonly unknown[]): string =>
  `${subject} ${describeGrid(values)}, but the model was trained on ${show(name)} at ${describeGrid(grid)}${unit ? `, in ${unit}` : ""}.`;

/** Where values leave the grid, and the way out. `written` is how the user wrote them, if not as these numbers. */
export function explainMismatch(axis: Axis, values: readonly unknown[], written?: readonly unknown[]): string {
  const { name, values: grid } = axis;
  const sort = (list: readonly unknown[]): number[] => (list as number[]).toSorted((a, b) => a - b);
  if (values.every(Number.isFinite) && isOnGrid(sort(grid), sort(values)))
    return "Those are the same points in another order. Sort the data into the model's order.";
  const at = findDeparture(grid, values);
  const source = written ? ` (${show(written[at])})` : "";
  const where =
    at >= 0 && at < values.length
      ? `They first differ at point ${at + 1}${source}, which is ${showPoint(values[at])} and not ${showPoint(grid[at])}. `
      : "";
  return `${where}Measure on the model's grid, or retrain on yours. For one model that takes any grid, declare ${show(name)} as a given value.`;
}

function checkAxis(axis: Axis, given: unknown): void {
  const { name, values: grid } = axis;
  if (!isList(given))
    throw new InputError(name, `"${name}" must be a list of ${grid.length} numbers, but got ${show(given)}.`);
  const values = Array.from(given);
  if (!isOnGrid(grid, values))
    throw new InputError(name, `${compareGrids(axis, `"${name}" is`, values)} ${explainMismatch(axis, values)}`);
}

/** An observation may carry its x values under an axis' name. They are checked, and then play no further part. */
export function removeAxes(fields: readonly Field[], observation: unknown): unknown {
  if (!isRecord(observation) || Object.keys(observation).every((key) => fields.some(({ name }) => name === key)))
    return observation;
  const axes = listAxes(fields).filter(({ name }) => Object.hasOwn(observation, name));
  if (axes.length === 0) return observation;
  for (const axis of axes) checkAxis(axis, observation[axis.name]);
  return Object.fromEntries(Object.entries(observation).filter(([key]) => !axes.some(({ name }) => name === key)));
}
