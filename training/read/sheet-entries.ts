/** Observations from rows and columns: one per row, or in long form one per id. */
import { listNames, messageOf } from "../../runtime/errors.ts";
import { type Collection, collectionsOf, type ObservationField } from "../../runtime/observation.ts";
import { widthOf } from "../../runtime/variables.ts";
import type { Cells, Sheet } from "./delimited.ts";
import { type Column, readHeader } from "./header.ts";
import type { ReadOptions } from "./text.ts";

/** `labels` are the id and time-stamp columns, which pass through to the answer. */
export type Entry = { readonly labels: Record<string, unknown>; readonly place?: string } & (
  | { readonly observation: unknown }
  | { readonly error: string }
);

const TOTAL = /^\s*(grand )?(total|sum|average)\s*$/i;

/** With no header, only a single field leaves no doubt about what each number is. */
function impliedHeader(fields: readonly ObservationField[]): string[] {
  const [{ name, records }] = fields;
  if (fields.length === 1 && widthOf(records?.fields ?? []) <= 1) return [name];
  const names = fields.flatMap((field) => field.records?.fields ?? [field]).map((field) => field.name);
  throw new Error(`The file has no header. Name its columns: ${listNames(names)}.`);
}

export async function* sheetEntries(
  { header, numbers, rows, unit = "Line" }: Sheet,
  fields: readonly ObservationField[],
  { note }: ReadOptions = {},
): AsyncGenerator<Entry> {
  const titles = header ?? impliedHeader(fields);
  const { columns, labels } = readHeader(titles, fields);
  const plain = columns.filter(({ owner }) => !owner);
  const collections = collectionsOf(fields);
  const ids = labels.filter(({ name }) => name === "id" || name.endsWith("_id"));
  const runsDown = ({ owner, variable }: Column): boolean => owner !== undefined || variable.length !== undefined;

  function valueAt({ line, cells }: Cells, column: Column): number | string | null {
    const { at, variable } = column;
    try {
      const value = variable.labels ? cells[at].trim() : numbers.read(cells[at]);
      // In long form only this step knows the line.
      if (value === null && !variable.optional && runsDown(column)) throw new Error("the value is missing");
      return value;
    } catch (error) {
      throw new Error(`${unit} ${line}, column "${titles[at].trim()}": ${messageOf(error)}.`);
    }
  }

  function plainValue(group: readonly Cells[], column: Column): unknown {
    if (group.length === 1 && !column.variable.length) return valueAt(group[0], column);
    const list = group.map((row) => valueAt(row, column));
    if (column.variable.length) return list;
    const distinct = new Set(list.filter((value) => value !== null && value !== ""));
    if (distinct.size > 1)
      throw new Error(`"${column.variable.name}" is one value, but differs between the rows of this observation.`);
    return [...distinct][0] ?? null;
  }

  function recordsOf(group: readonly Cells[], collection: Collection): unknown[] {
    const own = columns.filter(({ owner }) => owner?.name === collection.name);
    // Collections of different lengths share rows, and a lone row of blanks stands for no records.
    const mayBeBlank = collections.length > 1 || (group.length === 1 && collection.records.min === 0);
    const last = mayBeBlank
      ? group.findLastIndex(({ cells }) => own.some(({ at }) => cells[at].trim() !== ""))
      : group.length;
    const isGapKept = own.every(({ variable }) => variable.optional);
    return group
      .filter(
        ({ cells }, i) => i <= last && (isGapKept || !mayBeBlank || own.some(({ at }) => cells[at].trim() !== "")),
      )
      .map((row) => Object.fromEntries(own.map((column) => [column.variable.name, valueAt(row, column)])));
  }

  function observationOf(group: readonly Cells[]): object {
    const bad = group.find(({ error }) => error);
    if (bad) throw new Error(`${unit} ${bad.line}: ${bad.error}.`);
    if (labels.some(({ at, name }) => (name === "index" || name === "id") && TOTAL.test(group[0].cells[at]))) {
      throw new Error(
        `${unit} ${group[0].line} looks like a spreadsheet's total, not an observation. Remove it, or change its id.`,
      );
    }
    if (
      labels.length === 0 &&
      collections[0]?.records.kind === "series" &&
      columns.every(({ variable }) => variable.optional)
    ) {
      const after = group.find(({ line }, i) => i > 0 && line > group[i - 1].line + 1);
      if (after)
        throw new Error(
          `The line before line ${after.line} holds no value, and may or may not be a gap. Write NA for a gap.`,
        );
    }
    return Object.fromEntries([
      ...plain.map((column) => [column.variable.name, plainValue(group, column)]),
      ...collections.map((collection) => [collection.name, recordsOf(group, collection)]),
    ]);
  }

  function entryOf(group: readonly Cells[]): Entry {
    const [{ cells, line }] = group;
    const passed = labels.filter(({ at, name }) => cells[at] !== undefined && !(isLong && name === "index"));
    const entry = {
      place: `${unit} ${line}`,
      labels: Object.fromEntries(passed.map(({ at, name }) => [name, cells[at].trim()])),
    };
    try {
      return { ...entry, observation: observationOf(group) };
    } catch (error) {
      return { ...entry, error: messageOf(error) };
    }
  }

  const groups = new Map<string, Cells[]>();
  let isLong: boolean | undefined;
  const numeric = columns.filter(({ variable }) => !variable.labels);
  for await (const batch of rows) {
    for (const { cells } of batch)
      if (!numbers.isSettled) numbers.learn(header ? numeric.map(({ at }) => cells[at] ?? "") : cells);
    for (const row of batch) {
      isLong ??=
        runsDown(columns[0]) && !header ? row.cells.length === 1 && fields[0].length !== 1 : columns.some(runsDown);
      if (!header && row.cells.length > 1) {
        // A row of bare numbers is one whole vector or set, read as if it ran down a column.
        const down = row.cells.map((cell) => ({ ...row, cells: [cell] }));
        if (!isLong && runsDown(columns[0])) yield entryOf(down);
        else if (isLong)
          groups.get("[]")?.push({ ...row, error: `it has ${down.length} cells where the first row has 1` });
        else
          yield {
            labels: {},
            error: `${unit} ${row.line}: it has ${down.length} cells, but the observation is one number.`,
          };
      } else if (!isLong) {
        yield entryOf([row]);
      } else {
        const key = JSON.stringify(ids.map(({ at }) => row.cells[at]?.trim().normalize()));
        // A row that is cut short may have lost its id, and with it any observation may have lost a record.
        if (ids.some(({ at }) => !row.cells[at]?.trim()))
          throw new Error(`${unit} ${row.line} has no id, so it could belong to any observation.`);
        if (!groups.get(key)?.push(row)) groups.set(key, [row]);
      }
    }
  }
  const alike = new Map<string, string>();
  for (const key of groups.keys()) {
    const folded = key.normalize("NFKC").toLowerCase().replace(/\."/g, '"');
    if (alike.has(folded))
      note?.(`The ids ${alike.get(folded)} and ${key} look alike, but are read as two observations.`);
    alike.set(folded, key);
  }
  for (const group of groups.values()) yield entryOf(group);
}
