import { isList, isRecord, listNames, show } from "../numerics/values.ts";
import type { Axis } from "./axes.ts";
import { InputError } from "./errors.ts";
import { pickElement, type Rescalable, rescaleElement, restoreElement } from "./rescaling.ts";

/** A named scalar, or a vector where `length` is set. Parameters and observation fields are both variables. */
export interface Variable extends Rescalable {
  readonly name: string;
  /** A value may be missing, and is then stored as NaN. */
  readonly optional?: boolean | undefined;
  /** The experimenter chose or knows it, so everything is conditional on it. */
  readonly given?: boolean | undefined;
  /** The fixed grid that a vector is measured on. */
  readonly axis?: Axis | undefined;
  /** Each value is one of these, and is stored as its index. */
  readonly labels?: readonly string[] | undefined;
}

/** Values are rounded to float32, but for those that a rescaling is yet to be chosen from. */
export type Floats = Float32Array | Float64Array;

type Variables = readonly Variable[];
type Unchecked = Record<string, unknown>;
type Element = number | string | null | undefined;

/** Values by name. A vector is a list, or its elements under their flat names. A set or a series is a list of records, and an image a list of rows. */
export interface Values {
  readonly [name: string]: Element | ArrayLike<Element> | readonly ArrayLike<number>[] | readonly Values[];
}

/** `counts` of length 2 gives `counts_1` and `counts_2`. */
export function flatNames(variables: Variables): string[] {
  return variables.flatMap(({ name, length }) =>
    length === undefined ? [name] : Array.from({ length }, (_, i) => `${name}_${i + 1}`),
  );
}

/** Each variable once for each of its elements, under that element's flat name. */
export function listElements<V extends Variable>(variables: readonly V[]): V[] {
  return variables.flatMap((variable) =>
    flatNames([variable]).map((name, i) => ({
      ...variable,
      name,
      length: undefined,
      ...(variable.rescaling && { rescaling: pickElement(variable, i) }),
    })),
  );
}

export function countValues(variables: Variables): number {
  return variables.reduce((sum, { length }) => sum + (length ?? 1), 0);
}

const isAbsent = (value: unknown): value is null | undefined => value === undefined || value === null;
const getOwn = (values: Unchecked, key: string): unknown => (Object.hasOwn(values, key) ? values[key] : undefined);

/** An element as `out` holds it, or NaN if it is no number that fits. */
export function storeNumber(variable: Variable, value: unknown, index: number, out: Floats): number {
  if (typeof value !== "number") return Number.NaN;
  const stored = rescaleElement(variable, index, value);
  const fits = Number.isFinite(Math.fround(stored)) || (out instanceof Float64Array && Number.isFinite(value));
  return fits ? stored : Number.NaN;
}

export function explainBadNumber({ rescaling }: Variable, value: unknown): string {
  if (!Number.isFinite(value)) return "must be a finite number";
  return rescaling ? "must be nearer in size to the simulated values" : "must fit in a 32-bit float (±3.4e38)";
}

/** The number that stands for one element. `index` counts from 1, and is 0 for a scalar. */
function encodeElement(variable: Variable, value: unknown, index: number, out: Floats): number {
  const { name, optional, labels } = variable;
  const stored = labels ? Number.NaN : storeNumber(variable, value, Math.max(0, index - 1), out);
  if (!Number.isNaN(stored)) return stored;
  if (optional && (isAbsent(value) || Number.isNaN(value))) return Number.NaN;
  const position = typeof value === "string" && labels ? labels.indexOf(value) : -1;
  if (position >= 0) return position;
  const field = index > 0 ? `${name}_${index}` : name;
  if (isAbsent(value)) throw new InputError(field, `"${field}" is missing.`);
  const numeric = explainBadNumber(variable, value);
  throw new InputError(
    field,
    `"${field}" ${labels ? `must be one of ${listNames(labels.map(show))}` : numeric}, but got ${show(value)}.`,
  );
}

/** Refuses anything but an object whose keys are all declared. */
export function checkKeys(variables: Variables, values: unknown, what: string): asserts values is Unchecked {
  if (!isRecord(values)) {
    const keys = listNames(variables.map(({ name }) => name));
    throw new InputError(what, `The ${what} must be an object with the keys ${keys}, but got ${show(values)}.`);
  }
  const keys = Object.keys(values);
  if (keys.length === variables.length && variables.every(({ name }) => Object.hasOwn(values, name))) return;
  const known = new Set(
    variables.flatMap((variable) => (Object.hasOwn(values, variable.name) ? [variable.name] : flatNames([variable]))),
  );
  const extra = keys.find((key) => !known.has(key));
  if (extra === undefined) return;
  const expected = listNames(variables.map(({ name, length }) => (length ? `${name} (${length} values)` : name)));
  throw new InputError(extra, `${show(extra)} is not part of the ${what}. Expected: ${expected}.`);
}

/** Checks each variable's value and writes them all, rescaled and in declared order, from `out[at]`. */
export function writeValues(variables: Variables, values: Unchecked, out: Floats, at: number): void {
  for (const variable of variables) {
    const { name, length } = variable;
    let value = getOwn(values, name);
    if (length === undefined) {
      out[at++] = encodeElement(variable, value, 0, out);
      continue;
    }
    if (isAbsent(value)) {
      const elements = flatNames([variable]).map((key) => getOwn(values, key));
      if (!variable.optional && elements.every((element) => element === undefined))
        throw new InputError(name, `"${name}" is missing.`);
      value = elements;
    }
    if (!isList(value) || value.length !== length) {
      throw new InputError(
        name,
        `"${name}" must be a list of ${length} numbers, but got ${isList(value) ? value.length : show(value)}.`,
      );
    }
    for (let i = 0; i < length; i++) out[at++] = encodeElement(variable, value[i], i + 1, out);
  }
}

export function flatten(variables: Variables, values: unknown, what: string, out: Floats, offset = 0): void {
  checkKeys(variables, values, what);
  writeValues(variables, values, out, offset);
}

/** The inverse of `flatten`, for parameters. */
export function unflatten(
  variables: readonly Variable[],
  row: ArrayLike<number>,
): Record<string, number | string | (number | string)[]> {
  let at = 0;
  const entries = variables.map((variable) => {
    const { name, length, labels } = variable;
    const values = Array.from({ length: length ?? 1 }, (_, i) =>
      labels ? labels[row[at++]] : restoreElement(variable, i, row[at++]),
    );
    return [name, length === undefined ? values[0] : values];
  });
  return Object.fromEntries(entries);
}
