/** Observations from the values that JSON and NumPy files hold. */

import type { ReadOptions } from "../../files/lines.ts";
import { describeError, isRecord } from "../../numerics/values.ts";
import { listAxes } from "../../problem/axes.ts";
import { readImageSize } from "../../problem/image.ts";
import { listCollections, type ObservationField } from "../../problem/observation.ts";
import { flatNames } from "../../problem/variables.ts";
import { labelKey, matchNames } from "./columns.ts";
import type { Entry } from "./entry.ts";
import type { Fields } from "./header.ts";
import { checkImageShape, findLoneImage, listImages, measureShape } from "./images.ts";
import { findAxisElements, mayHoldXValues, namesAxis } from "./x-titles.ts";
import { checkXValues, noteUnchecked, type XValues } from "./x-values.ts";

type Keyed = Map<string, unknown>;

export const zipNames = (names: readonly string[], values: readonly unknown[]): object =>
  Object.fromEntries(names.map((name, i) => [name, values[i]]));

/** Records may also come as lists of values in declared order, as bare numbers, or as an object of columns. */
function toRecords(value: unknown, { records }: ObservationField): unknown {
  if (!records || readImageSize(records)) return value;
  const names = flatNames(records.fields);
  const isRow = (item: unknown): boolean => !isRecord(item) && [item].flat().length === names.length;
  if (Array.isArray(value)) return value.map((item) => (isRow(item) ? zipNames(names, [item].flat()) : item));
  if (!isRecord(value)) return value;
  const columns = Object.entries(value as Record<string, unknown[]>);
  const leading = columns[0]?.[1];
  if (!leading || !columns.every(([, column]) => Array.isArray(column) && column.length === leading.length))
    return value;
  return leading.map((_, i) => Object.fromEntries(columns.map(([name, column]) => [name, column[i]])));
}

/** The columns of a model's one set or series may stand at the top level, as `{ "t": […], "y": […] }`. */
function gatherColumns(observation: Keyed, fields: Fields): void {
  const [collection, other] = listCollections(fields);
  if (!collection || other || observation.has(collection.name) || readImageSize(collection.records)) return;
  const keys = [...observation.keys()].filter((key) => !fields.some(({ name }) => name === key));
  const names = matchNames(keys, collection.records.fields);
  const columns = keys.flatMap((key, i) => (names[i] ? [[key, names[i], observation.get(key)] as const] : []));
  if (columns.length === 0 || new Set(columns.map(([, name]) => name)).size < columns.length) return;
  const lengths = columns.map(([, , list]) => (Array.isArray(list) ? list.length : 1));
  const odd = lengths.findIndex((length) => length !== lengths[0]);
  if (odd > 0)
    throw new Error(`"${columns[odd][0]}" has ${lengths[odd]} values, but "${columns[0][0]}" has ${lengths[0]}.`);
  for (const [key] of columns) observation.delete(key);
  observation.set(collection.name, Object.fromEntries(columns.map(([, name, list]) => [name, list])));
}

/** Takes out whatever may be x values: lists that are no field, and elements such as `time_1`. */
function takeXValues(observation: Keyed, fields: Fields): XValues[] {
  const axes = listAxes(fields);
  if (axes.length === 0) return [];
  const take = (key: string): unknown => {
    const value = observation.get(key);
    observation.delete(key);
    return value;
  };
  const all = [...observation.keys()];
  const matches = matchNames(all, fields);
  const keys = all.filter((_, i) => !matches[i]);
  const across = findAxisElements(keys, axes).map(({ axis, ats }) => ({
    title: axis.name,
    values: ats.map((at) => take(keys[at])),
  }));
  const isXValues = (key: string, value = observation.get(key)): boolean =>
    Array.isArray(value) ? mayHoldXValues(key) : isRecord(value) && axes.some((axis) => namesAxis(key, axis));
  const lists = keys.filter((key) => isXValues(key)).map((title) => ({ title, values: [take(title)].flat() }));
  return [...across, ...lists];
}

/** The body of an HTTP request is taken as it is. */
function unwrapBody(value: Record<string, unknown>, fields: Fields): [string, unknown][] {
  const { observation, ...rest } = value;
  const isBody = isRecord(observation) && !matchNames(Object.keys(value), fields).some(Boolean);
  return isBody ? [...Object.entries(rest), ...unwrapBody(observation, fields)] : Object.entries(value);
}

function readObject(
  value: Record<string, unknown>,
  fields: Fields,
  labels: Entry["labels"],
  { note }: ReadOptions,
): object {
  const entries = unwrapBody(value, fields);
  const matches = matchNames(
    entries.map(([key]) => key),
    fields,
  );
  const observation: Keyed = new Map();
  let repeated: string | undefined;
  for (const [i, [key, item]] of entries.entries()) {
    const name = matches[i] ?? key;
    // A label may repeat, inside and outside a request's body. A list may not, since it could be x values.
    if (observation.has(name) && (matches[i] || Array.isArray(observation.get(name)))) repeated ??= name;
    observation.set(name, item);
  }
  gatherColumns(observation, fields);
  const lists = takeXValues(observation, fields);
  const gridless = fields.find(({ length, axis }) => length && !axis)?.name;
  for (const [key, item] of [...observation, ...lists.map(({ title, values }) => [title, values] as const)]) {
    const label = key === "" || fields.some(({ name }) => name === key) ? undefined : labelKey(key);
    if (!label) continue;
    if (Number.isInteger(item) && !Number.isSafeInteger(item))
      throw new Error(`"${key}" has too many digits to pass through as a number. Put it in quotes.`);
    if (!listAxes(fields).some((axis) => namesAxis(key, axis) && Array.isArray(item))) labels[label] = item;
    if (observation.delete(key) && gridless && Array.isArray(item) && label !== "index" && mayHoldXValues(key))
      noteUnchecked([{ title: key, values: item }], gridless, note);
  }
  if (repeated) throw new Error(`"${repeated}" is given twice.`);
  for (const field of listCollections(fields))
    if (observation.has(field.name)) observation.set(field.name, toRecords(observation.get(field.name), field));
  for (const image of listImages(fields)) {
    const shape = measureShape(observation.get(image.name));
    if (shape.length > 1 && checkImageShape(image, shape) === "stack")
      throw new Error(`"${image.name}" holds ${shape[0]} images. Give each as an observation of its own.`);
  }
  return checkXValues(Object.fromEntries(observation), lists, listAxes(fields), fields, note);
}

function readEntry(value: unknown, fields: Fields, options: ReadOptions): Entry {
  const labels = {};
  if (!isRecord(value) && fields.length > 1) return { labels, observation: value };
  try {
    const object = isRecord(value) ? value : { [fields[0].name]: value };
    return { labels, observation: readObject(object, fields, labels, options) };
  } catch (error) {
    return { labels, error: describeError(error) };
  }
}

/** Whether a list is the model's only field, and not a list of observations. */
function isOneObservation(list: readonly unknown[], fields: Fields): boolean {
  if (list.length === 0 || isRecord(list[0])) return false;
  const image = findLoneImage(fields);
  if (!image) return Boolean(fields[0].length || fields[0].records) && !Array.isArray(list[0]);
  try {
    return checkImageShape(image, measureShape(list)) === "single";
  } catch {
    // It then gets one error, and not one for each row of pixels.
    return true;
  }
}

/** The observations in one top-level value. */
export function* readValueEntries(value: unknown, fields: Fields, options: ReadOptions): Generator<Entry> {
  const items = Array.isArray(value) && !isOneObservation(value, fields) ? value : [value];
  for (const item of items) yield readEntry(item, fields, options);
}
