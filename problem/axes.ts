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
/** The same where all points coincide, as a share of their size. */
const ROUNDING = 1e-6;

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

function describeGrid(values: readonly unknown[]): string {
  const shown = values.map((value) => show(typeof value === "number" ? Number(value.toPrecision(12)) : value));
  const listed = shown.length > 5 ? [...shown.slice(0, 3), "…", shown[shown.length - 1]] : shown;
  return `${listNames(listed)} (${values.length} points)`;
}

function isOnGrid(grid: readonly number[], index: number, value: unknown): boolean {
  const point = grid[index];
  if (typeof value !== "number") return false;
  if (value === point) return true;
  const gap = grid.reduce(
    (least, other) => (other === point ? least : Math.min(least, Math.abs(other - point))),
    Infinity,
  );
  return Math.abs(value - point) <= (gap < Infinity ? TOLERANCE * gap : ROUNDING * Math.abs(point));
}

/** Refuses x values that are not the grid's. */
export function checkAxis({ name, values: grid, unit }: Axis, given: unknown): void {
  if (!isList(given))
    throw new InputError(name, `"${name}" must be a list of ${grid.length} numbers, but got ${show(given)}.`);
  const values = Array.from(given);
  const first = values.findIndex((value, i) => !isOnGrid(grid, i, value));
  if (values.length === grid.length && first < 0) return;
  const where = values.length === grid.length ? ` They first differ at point ${first + 1}.` : "";
  throw new InputError(
    name,
    `"${name}" is ${describeGrid(values)}, but the model was trained on ${describeGrid(grid)}${unit ? `, in ${unit}` : ""}.${where} ` +
      `Measure on the model's grid, or retrain on yours. For one model that takes any grid, declare "${name}" as a given value.`,
  );
}

/** An observation may carry its x values under an axis' name. They are checked, and then play no further part. */
export function removeAxes(fields: readonly { readonly axis?: Axis | undefined }[], observation: unknown): unknown {
  if (!isRecord(observation)) return observation;
  const axes = fields.flatMap(({ axis }) => (axis && Object.hasOwn(observation, axis.name) ? axis : []));
  if (axes.length === 0) return observation;
  for (const axis of axes) checkAxis(axis, observation[axis.name]);
  return Object.fromEntries(Object.entries(observation).filter(([key]) => !axes.some(({ name }) => name === key)));
}
