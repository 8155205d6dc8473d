/** Sorts a sheet's rows into observations: one per row, or in long form one per id. */

import type { Cells, Sheet } from "../../files/delimited.ts";
import type { ReadOptions } from "../../files/lines.ts";
import { describeError, listNames } from "../../numerics/values.ts";
import { countValues } from "../../problem/variables.ts";
import { createAssembler } from "./assemble.ts";
import { type Fields, type Header, readHeader, spansRows } from "./header.ts";

/** `labels` are the id and time-stamp columns, which pass through to the answer. */
export type Entry = { readonly labels: Record<string, unknown>; readonly location?: string } & (
  | { readonly observation: unknown }
  | { readonly error: string }
);

/** With no header, only a single field leaves no doubt about what each number is. */
function inferHeader(fields: Fields): string[] {
  const [{ name, records }] = fields;
  if (fields.length === 1 && countValues(records?.fields ?? []) <= 1) return [name];
  const names = fields.flatMap((field) => field.records?.fields ?? [field]).map((field) => field.name);
  throw new Error(`The file has no header. Name its columns: ${listNames(names)}.`);
}

function findIdColumn({ labels }: Header): number | undefined {
  const others = labels.filter(({ name }) => name.endsWith("_id"));
  const id = labels.find(({ name }) => name === "id");
  if (id || others.length < 2) return (id ?? others[0])?.at;
  const names = listNames(others.map(({ name }) => name));
  throw new Error(`Any of ${names} might tell observations apart. Name that one "id".`);
}

function noteSimilarIds(ids: Iterable<string>, { note }: ReadOptions): void {
  const seen = new Map<string, string>();
  for (const id of ids) {
    const folded = id.normalize("NFKC").toLowerCase().replace(/\.$/, "");
    if (seen.has(folded))
      note?.(`The ids "${seen.get(folded)}" and "${id}" look alike, but are read as two observations.`);
    seen.set(folded, id);
  }
}

export async function* readSheetEntries(
  sheet: Sheet,
  fields: Fields,
  options: ReadOptions = {},
): AsyncGenerator<Entry> {
  const { numbers, unit = "Line" } = sheet;
  const isBare = sheet.header === undefined;
  const header = readHeader(sheet.header ?? inferHeader(fields), fields);
  const assemble = createAssembler(sheet, header, fields);
  const hasLists = header.columns.some(spansRows);
  const id = hasLists ? findIdColumn(header) : undefined;
  const numeric = header.columns.filter(({ variable }) => !variable.labels);

  function toEntry(group: readonly Cells[]): Entry {
    const [{ cells, line }] = group;
    const passed = header.labels.filter(({ at, name }) => cells[at] !== undefined && !(hasLists && name === "index"));
    const labels = Object.fromEntries(passed.map(({ at, name }) => [name, cells[at].trim()]));
    const entry = { location: `${unit} ${line}`, labels };
    try {
      return { ...entry, observation: assemble(group) };
    } catch (error) {
      return { ...entry, error: describeError(error) };
    }
  }

  const groups = new Map<string, Cells[]>();
  let isLong: boolean | undefined;
  for await (const batch of sheet.rows) {
    for (let i = 0; i < batch.length && !numbers.isSettled; i++) {
      numbers.learn(isBare ? batch[i].cells : numeric.map(({ at }) => batch[i].cells[at] ?? ""));
    }
    for (const found of batch) {
      const { cells, line } = found;
      isLong ??= hasLists && (!isBare || (cells.length === 1 && fields[0].length !== 1));
      if (isBare && hasLists && !isLong && cells.length > 0) {
        // A row of bare numbers is one whole vector or set, read as if it ran down a column.
        yield toEntry(cells.map((cell) => ({ line, cells: [cell] })));
        continue;
      }
      const row = isBare && cells.length > 1 ? { ...found, error: `it has ${cells.length} cells, not 1` } : found;
      if (!isLong) {
        yield toEntry([row]);
        continue;
      }
      const key = id === undefined ? "all" : cells[id]?.trim().normalize();
      if (!key) throw new Error(`${unit} ${line} has no id, so it could belong to any observation.`);
      if (!groups.get(key)?.push(row)) groups.set(key, [row]);
    }
  }
  noteSimilarIds(groups.keys(), options);
  for (const group of groups.values()) yield toEntry(group);
}
