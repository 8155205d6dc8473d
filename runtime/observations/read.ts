/** Reads observations for a model, from any format. */

import { type ArrayRules, collect } from "../../files/arrays.ts";
import { toSheet } from "../../files/as-sheet.ts";
import type { Parsed } from "../../files/json.ts";
import type { ReadOptions } from "../../files/lines.ts";
import { first, openSource } from "../../files/source.ts";
import type { Bytes } from "../../files/text.ts";
import { isRecord } from "../../numerics/values.ts";
import { listCollections, type ObservationField } from "../../problem/observation.ts";
import { countValues, flatNames } from "../../problem/variables.ts";
import { labelKey, matchNames } from "./columns.ts";
import { createColumnFinder, createHeaderScorer, type Fields } from "./header.ts";
import { type Entry, readSheetEntries } from "./sheet-entries.ts";

const zipNames = (names: readonly string[], values: readonly unknown[]): object =>
  Object.fromEntries(names.map((name, i) => [name, values[i]]));

/** Records may also come as lists of values in declared order, as bare numbers, or as an object of columns. */
function toRecords(value: unknown, { records }: ObservationField): unknown {
  if (!records) return value;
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

function parseEntry(value: unknown, fields: Fields): Entry {
  if (!isRecord(value))
    return { labels: {}, observation: fields.length === 1 ? { [fields[0].name]: toRecords(value, fields[0]) } : value };
  const keys = Object.keys(value);
  const matches = matchNames(keys, fields);
  const labels: Record<string, unknown> = {};
  const observation = new Map<string, unknown>();
  for (const [i, key] of keys.entries()) {
    const label = matches[i] || key === "" ? undefined : labelKey(key);
    const name = matches[i] ?? key;
    if (label && Number.isInteger(value[key]) && !Number.isSafeInteger(value[key])) {
      return { labels, error: `"${key}" has too many digits to pass through as a number. Put it in quotes.` };
    }
    if (label) labels[label] = value[key];
    else if (observation.has(name)) return { labels, error: `"${name}" is given twice.` };
    else observation.set(name, value[key]);
  }
  // The body of an HTTP request is taken as it is.
  if (observation.size === 1 && isRecord(observation.get("observation")) && !matches.includes("observation")) {
    const inner = parseEntry(observation.get("observation"), fields);
    return { ...inner, labels: { ...labels, ...inner.labels } };
  }
  for (const field of listCollections(fields))
    if (observation.has(field.name)) observation.set(field.name, toRecords(observation.get(field.name), field));
  return { labels, observation: Object.fromEntries(observation) };
}

async function* parseEntries(values: AsyncGenerator<Parsed>, fields: Fields): AsyncGenerator<Entry> {
  const { head, all } = await first(values);
  const sample = head && "value" in head ? [head.value].flat()[0] : undefined;
  const row = isRecord(sample) ? sample : {};
  const keys = Object.keys(row);
  const holdsWhole = (key: string, name: string): boolean =>
    typeof row[key] === "object" && key.toLowerCase() === name.toLowerCase();
  // Objects that hold a record's fields, and no collection, are rows in long form.
  const isLong = createColumnFinder(fields)(keys).some(({ owner, at }) => owner && !holdsWhole(keys[at], owner.name));
  if (isLong) return yield* readSheetEntries(await toSheet(all), fields);
  const isOneList = (list: unknown[]): boolean =>
    Boolean(fields[0].length || fields[0].records) && list.length > 0 && !isRecord(list[0]) && !Array.isArray(list[0]);
  for await (const parsed of all) {
    if ("error" in parsed) yield { labels: {}, error: parsed.error };
    else if (!Array.isArray(parsed.value) || isOneList(parsed.value)) yield parseEntry(parsed.value, fields);
    else for (const value of parsed.value) yield parseEntry(value, fields);
  }
}

function createArrayRules(fields: Fields, { note }: ReadOptions): ArrayRules {
  const isSingle = ({ length, records }: ObservationField, shape: readonly number[]): boolean =>
    records
      ? shape.length === 1 || (shape.length === 2 && shape[1] === countValues(records.fields))
      : length !== undefined && shape.length === 1;
  return {
    isSingle(name, shape) {
      const field = fields.find((each) => each.name === matchNames([name], fields)[0]);
      return field !== undefined && isSingle(field, shape);
    },
    async *unnamed({ shape, items }) {
      const [field] = fields;
      const isMany = fields.length > 1;
      const order = flatNames(isMany ? fields : (field.records?.fields ?? []));
      if (isMany && (listCollections(fields).length > 0 || shape.length > 2 || shape.at(-1) !== order.length)) {
        throw new Error(
          `An array of shape (${shape.join(", ")}) does not fit this model's fields. Save one array per field, with numpy.savez.`,
        );
      }
      if (order.length > 1)
        note?.(`The array has no names, so its columns are taken in the model's order: ${order.join(", ")}.`);
      const wrap = (item: unknown): object => (isMany ? zipNames(order, item as unknown[]) : { [field.name]: item });
      const isColumn = !isMany && !field.records && shape.length === 2 && shape[1] === 1 && field.length !== 1;
      if (isMany ? shape.length === 1 : isSingle(field, shape)) yield wrap(await collect(items));
      else if (isColumn && field.length) yield wrap((await collect(items)).flat());
      else for await (const item of items) yield wrap(isColumn ? (item as unknown[])[0] : item);
    },
  };
}

/** Yields an entry per observation. A fault in one spoils that entry only; a fault in the whole file throws. */
export async function* readObservations(
  bytes: Bytes,
  fields: Fields,
  options: ReadOptions = {},
): AsyncGenerator<Entry> {
  const source = await openSource(bytes, createHeaderScorer(fields), createArrayRules(fields, options), options);
  yield* "sheet" in source ? readSheetEntries(source.sheet, fields, options) : parseEntries(source.values, fields);
}
