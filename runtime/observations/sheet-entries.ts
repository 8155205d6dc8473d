/** Sorts a sheet's rows into observations: one per row, or in long form one per id. */

import type { Cells, Sheet } from "../../files/delimited.ts";
import { noteOnce, type ReadOptions } from "../../files/lines.ts";
import { isNumeric } from "../../files/numbers.ts";
import { describeError, listNames } from "../../numerics/values.ts";
import { countValues } from "../../problem/variables.ts";
import { createAssembler } from "./assemble.ts";
import type { Entry } from "./entry.ts";
import { type Fields, type Header, readHeader, spansRows } from "./header.ts";
import { listImages, readPixelGrid } from "./images.ts";
import { namesAxis } from "./x-titles.ts";
import { skipGridRow } from "./x-values.ts";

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

const isConstant = (group: readonly Cells[], at: number): boolean =>
  group.every(({ cells }) => cells[at] === group[0].cells[at]);

async function* groupRows(sheet: Sheet, fields: Fields, options: ReadOptions): AsyncGenerator<Entry> {
  const { numbers, unit = "Line" } = sheet;
  const isBare = sheet.header === undefined;
  const header = readHeader(sheet.header ?? inferHeader(fields), fields);
  const assemble = createAssembler(sheet, header, fields, options);
  const hasLists = header.columns.some(spansRows);
  const id = hasLists ? findIdColumn(header) : undefined;
  const numeric = [
    ...header.columns.flatMap(({ at, variable }) => (variable.labels ? [] : at)),
    ...header.xDown,
    ...header.xAcross.flatMap(({ ats }) => ats),
  ];
  const isAxis = (at: number): boolean => header.axesDown.some((axis) => namesAxis(header.titles[at], axis));
  const passing = header.labels.filter(({ name }) => !(hasLists && name === "index"));

  function toEntry(group: readonly Cells[]): Entry {
    const [{ cells, line }] = group;
    const isXValue = (at: number): boolean => isAxis(at) && isNumeric(cells[at]) && !isConstant(group, at);
    const passed = passing.filter(({ at }) => cells[at] !== undefined && !isXValue(at));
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
      numbers.learn(isBare ? batch[i].cells : numeric.map((at) => batch[i].cells[at] ?? ""));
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

export async function* readSheetEntries(
  sheet: Sheet,
  fields: Fields,
  options: ReadOptions = {},
): AsyncGenerator<Entry> {
  if (listImages(fields).length > 0) return yield { labels: {}, observation: await readPixelGrid(sheet, fields) };
  const entries = groupRows(sheet, fields, { ...options, note: noteOnce(options.note) });
  yield* sheet.header ? entries : skipGridRow(entries, fields, options.note);
}
