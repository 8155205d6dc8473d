/** Reads observations for a model from CSV and its kin, JSON or JSON Lines. */
import { listNames, messageOf, show } from "../../runtime/errors.ts";
import { flatNames, isRecord, type Variable } from "../../runtime/variables.ts";
import { labelKey, matchNames } from "./columns.ts";
import { type Cells, openSheet, type Sheet } from "./delimited.ts";
import { jsonValues, type Parsed, startsJson } from "./json.ts";
import { type Bytes, isComment, linesOf, peek, type ReadOptions } from "./text.ts";

/** `labels` are the id and time-stamp columns, which pass through to the answer. */
export type Entry = { readonly labels: Record<string, unknown> } & (
  | { readonly observation: unknown }
  | { readonly error: string }
);

function fromJson(value: unknown, fields: readonly Variable[]): Entry {
  if (!isRecord(value)) return { labels: {}, observation: fields.length === 1 ? { [fields[0].name]: value } : value };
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
  const isWrapped = observation.size === 1 && isRecord(observation.get("observation"));
  if (!isWrapped) return { labels, observation: Object.fromEntries(observation) };
  const inner = fromJson(observation.get("observation"), fields);
  return { ...inner, labels: { ...labels, ...inner.labels } };
}

async function* jsonEntries(values: AsyncGenerator<Parsed>, fields: readonly Variable[]): AsyncGenerator<Entry> {
  for await (const parsed of values) {
    if ("error" in parsed) yield { labels: {}, error: parsed.error };
    else if (!Array.isArray(parsed.value)) yield fromJson(parsed.value, fields);
    else if (fields[0].length && typeof parsed.value[0] === "number") yield fromJson(parsed.value, fields);
    else for (const value of parsed.value) yield fromJson(value, fields);
  }
}

/** The flat names that a header does not supply, either one by one or as a vector's column. */
function missingFrom(matches: readonly (string | undefined)[], fields: readonly Variable[]): string[] {
  const present = new Set(matches);
  return flatNames(fields.filter(({ name }) => !present.has(name))).filter((name) => !present.has(name));
}

interface Column {
  readonly at: number;
  readonly name: string;
}

function columnsOf(header: readonly string[], fields: readonly Variable[]): { values: Column[]; labels: Column[] } {
  const matches = matchNames(header, fields);
  const missing = missingFrom(matches, fields);
  if (missing.length > 0)
    throw new Error(`The file has no column for ${listNames(missing)}. Its columns: ${listNames(header.map(show))}.`);
  const columns = header.map((title, at) => {
    const name = matches[at] ?? labelKey(title);
    if (name === undefined)
      throw new Error(`The column ${show(title)} is not part of the observation, nor an id or a time stamp.`);
    return { at, name };
  });
  const twice = columns.find(({ name }, i) => columns.findIndex((other) => other.name === name) !== i);
  if (twice) throw new Error(`Two columns stand for "${twice.name}"; the second is column ${twice.at + 1}.`);
  return { values: columns.filter(({ at }) => matches[at]), labels: columns.filter(({ at }) => !matches[at]) };
}

async function* sheetEntries({ header, numbers, rows }: Sheet, fields: readonly Variable[]): AsyncGenerator<Entry> {
  if (!header && fields.length > 1)
    throw new Error(`The file has no header. Name its columns: ${listNames(flatNames(fields))}.`);
  const { values, labels } = columnsOf(header ?? [fields[0].name], fields);
  const vectors = new Set(fields.filter(({ length }) => length).map(({ name }) => name));
  const ids = labels.filter(({ name }) => name === "id" || name.endsWith("_id"));

  function numberAt({ line, cells }: Cells, { at, name }: Column): number | null {
    try {
      return numbers.read(cells[at]);
    } catch (error) {
      throw new Error(`Line ${line}, column "${header?.[at].trim() ?? name}": ${messageOf(error)}.`);
    }
  }

  /** One observation from one row, or from several where its vectors run down the columns. */
  function entryOf(group: readonly Cells[]): Entry {
    const passed = labels.filter(
      ({ at, name }) => group[0].cells[at] !== undefined && (group.length === 1 || name !== "index"),
    );
    const entry = { labels: Object.fromEntries(passed.map(({ at, name }) => [name, group[0].cells[at].trim()])) };
    try {
      const bad = group.find(({ error }) => error);
      if (bad) throw new Error(`Line ${bad.line}: ${bad.error}.`);
      const entries = values.map((column) => {
        const list = group.flatMap((row) =>
          header ? [numberAt(row, column)] : row.cells.map((_, at) => numberAt(row, { ...column, at })),
        );
        if (vectors.has(column.name) || (!header && list.length > 1)) return [column.name, list];
        const distinct = new Set(list.filter((value) => value !== null));
        if (distinct.size > 1)
          throw new Error(`"${column.name}" is one number, but differs between the rows of this observation.`);
        return [column.name, [...distinct][0] ?? null];
      });
      return { ...entry, observation: Object.fromEntries(entries) };
    } catch (error) {
      return { ...entry, error: messageOf(error) };
    }
  }

  const groups = new Map<string, Cells[]>();
  let isLong: boolean | undefined;
  for await (const batch of rows) {
    for (const { cells } of batch) numbers.learn(header ? values.map(({ at }) => cells[at] ?? "") : cells);
    for (const row of batch) {
      isLong ??= header
        ? values.some(({ name }) => vectors.has(name))
        : row.cells.length === 1 && (fields[0].length ?? 1) > 1;
      if (!isLong) {
        yield entryOf([row]);
        continue;
      }
      const key = JSON.stringify(ids.map(({ at }) => row.cells[at]?.trim()));
      if (!groups.get(key)?.push(row)) groups.set(key, [row]);
    }
  }
  for (const group of groups.values()) yield entryOf(group);
}

/** Yields an entry per observation. A fault in one spoils that entry only; a fault in the whole file throws. */
export async function* readObservations(
  bytes: Bytes,
  fields: readonly Variable[],
  options: ReadOptions = {},
): AsyncGenerator<Entry> {
  const { head, all } = await peek(linesOf(bytes, options), (lines) => lines.some((line) => !isComment(line)));
  if (startsJson(head)) {
    yield* jsonEntries(jsonValues(all), fields);
    return;
  }
  const width = flatNames(fields).length;
  const recognise = (cells: string[]): number => 1 - missingFrom(matchNames(cells, fields), fields).length / width;
  yield* sheetEntries(await openSheet(all, recognise, options), fields);
}
