/** Reads observations for a model, from any format. */

import { type ArrayRules, collect } from "../../files/arrays.ts";
import { asSheet } from "../../files/as-sheet.ts";
import type { Parsed } from "../../files/json.ts";
import type { ReadOptions } from "../../files/lines.ts";
import { first, openSource } from "../../files/source.ts";
import type { Bytes } from "../../files/text.ts";
import { isRecord } from "../../numerics/values.ts";
import { listCollections, type ObservationField } from "../../problem/observation.ts";
import { countValues, flatNames } from "../../problem/variables.ts";
import { labelKey, matchNames } from "./columns.ts";
import { columnFinder, recogniser } from "./header.ts";
import { type Entry, sheetEntries } from "./sheet-entries.ts";

type Fields = readonly ObservationField[];

const named = (names: readonly string[], values: readonly unknown[]): object =>
  Object.fromEntries(names.map((name, i) => [name, values[i]]));

/** Records may also come as lists of values in declared order, as bare numbers, or as an object of columns. */
function asRecords(value: unknown, { records }: ObservationField): unknown {
  if (!records) return value;
  const names = flatNames(records.fields);
  if (Array.isArray(value))
    return value.map((item) =>
      isRecord(item) || [item].flat().length !== names.length ? item : named(names, [item].flat()),
    );
  const columns = isRecord(value) ? Object.values(value) : [];
  if (
    columns.length === 0 ||
    !columns.every((column) => Array.isArray(column) && column.length === (columns[0] as unknown[]).length)
  )
    return value;
  return (columns[0] as unknown[]).map((_, i) =>
    named(
      Object.keys(value as object),
      columns.map((column) => (column as unknown[])[i]),
    ),
  );
}

function fromValue(value: unknown, fields: Fields): Entry {
  if (!isRecord(value))
    return { labels: {}, observation: fields.length === 1 ? { [fields[0].name]: asRecords(value, fields[0]) } : value };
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
    const inner = fromValue(observation.get("observation"), fields);
    return { ...inner, labels: { ...labels, ...inner.labels } };
  }
  for (const field of listCollections(fields))
    if (observation.has(field.name)) observation.set(field.name, asRecords(observation.get(field.name), field));
  return { labels, observation: Object.fromEntries(observation) };
}

async function* valueEntries(values: AsyncGenerator<Parsed>, fields: Fields): AsyncGenerator<Entry> {
  const { head, all } = await first(values);
  const sample = head && "value" in head ? [head.value].flat()[0] : undefined;
  const keys = isRecord(sample) ? Object.keys(sample) : [];
  // Objects that hold a record's fields, and no collection, are rows in long form.
  const isLong = columnFinder(fields)(keys).some(
    ({ owner, at }) =>
      owner &&
      !(
        typeof (sample as Record<string, unknown>)[keys[at]] === "object" &&
        keys[at].toLowerCase() === owner.name.toLowerCase()
      ),
  );
  if (isLong) {
    yield* sheetEntries(await asSheet(all), fields);
    return;
  }
  const isOneList = (list: unknown[]): boolean =>
    Boolean(fields[0].length || fields[0].records) && list.length > 0 && !isRecord(list[0]) && !Array.isArray(list[0]);
  for await (const parsed of all) {
    if ("error" in parsed) yield { labels: {}, error: parsed.error };
    else if (!Array.isArray(parsed.value) || isOneList(parsed.value)) yield fromValue(parsed.value, fields);
    else for (const value of parsed.value) yield fromValue(value, fields);
  }
}

function arrayRules(fields: Fields, { note }: ReadOptions): ArrayRules {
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
      const order = flatNames(fields.length > 1 ? fields : (field.records?.fields ?? []));
      if (
        fields.length > 1 &&
        (listCollections(fields).length > 0 || shape.length > 2 || shape.at(-1) !== order.length)
      ) {
        throw new Error(
          `An array of shape (${shape.join(", ")}) does not fit this model's fields. Save one array per field, with numpy.savez.`,
        );
      }
      if (order.length > 1)
        note?.(`The array has no names, so its columns are taken in the model's order: ${order.join(", ")}.`);
      const wrap = (item: unknown): object =>
        fields.length > 1 ? named(order, item as unknown[]) : { [field.name]: item };
      const isColumn =
        fields.length === 1 && !field.records && shape.length === 2 && shape[1] === 1 && field.length !== 1;
      if (fields.length > 1 ? shape.length === 1 : isSingle(field, shape)) yield wrap(await collect(items));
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
  const source = await openSource(bytes, recogniser(fields), arrayRules(fields, options), options);
  yield* "sheet" in source ? sheetEntries(source.sheet, fields, options) : valueEntries(source.values, fields);
}
