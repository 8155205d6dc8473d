/** What each column of a header stands for, given the fields of an observation. */
import { listNames, show } from "../../numerics/values.ts";
import { type Axis, listAxes } from "../../problem/axes.ts";
import { readImageSize } from "../../problem/image.ts";
import { type Collection, listCollections, type ObservationField, plainFields } from "../../problem/observation.ts";
import { flatNames, listElements, type Variable } from "../../problem/variables.ts";
import { labelKey, matchNames } from "./columns.ts";
import { findAxisElements, mayHoldXValues, namesAxis } from "./x-titles.ts";

export type Fields = readonly ObservationField[];

export interface Column {
  readonly at: number;
  /** The key that its value gets: a scalar, an element of a vector, or a whole vector that runs down the column. */
  readonly variable: Variable;
  /** Set where it is a field of a record. */
  readonly owner?: Collection | undefined;
}

type Meaning = Omit<Column, "at">;

export interface Header {
  readonly titles: readonly string[];
  /** In long form, one unknown column is allowed, as long as it only numbers the rows. */
  readonly counter: number | undefined;
  readonly columns: Column[];
  readonly labels: { readonly at: number; readonly name: string }[];
  /** The axes of the vectors that run down a column. */
  readonly axesDown: readonly Axis[];
  /** The columns that may hold those vectors' x values. */
  readonly xDown: readonly number[];
  /** In wide form, the columns such as `time_1` and `time_2` that hold an axis' values. */
  readonly xAcross: readonly { readonly axis: Axis; readonly ats: readonly number[] }[];
}

/** Whether an observation takes many rows of this column. */
export const spansRows = ({ owner, variable }: Column): boolean => owner !== undefined || variable.length !== undefined;

/** A record's field goes by `trials.rt` or `trials_rt`, and by `rt` alone where nothing else does. */
function listSpellings(fields: Fields): Meaning[] {
  const everyName = fields.flatMap((field) => [field, ...(field.records?.fields ?? [])]).map(({ name }) => name);
  const isUnique = (name: string): boolean => everyName.indexOf(name) === everyName.lastIndexOf(name);
  const collections = listCollections(fields).filter(({ records }) => !readImageSize(records));
  const spell = (rename: (name: string, owner: Collection) => string | false): Meaning[] =>
    collections.flatMap((owner) =>
      owner.records.fields.flatMap((variable) => {
        const name = rename(variable.name, owner);
        return name ? [{ owner, variable: { ...variable, name } }] : [];
      }),
    );
  return [
    ...spell((name) => isUnique(name) && name),
    ...spell((name, owner) => `${owner.name}.${name}`),
    ...spell((name, owner) => `${owner.name}_${name}`),
    ...spell((_, owner) => owner.records.fields.length === 1 && owner.name),
  ];
}

/** Returns a function that finds the columns of any header. It is made once, because many lines are tried. */
export function createColumnFinder(fields: Fields): (titles: readonly string[]) => Column[] {
  const plain = plainFields(fields).map((variable): Meaning => ({ variable }));
  const spellings = listSpellings(fields);
  const meanings = new Map<string, Meaning>();
  const findDeclared = ({ name: prefix, records }: Collection, spelled: string): Variable =>
    records.fields.find(({ name }) => [name, `${prefix}.${name}`, `${prefix}_${name}`].includes(spelled)) ??
    records.fields[0];
  for (const { owner, variable } of [...spellings, ...plain]) {
    const elements = listElements([owner ? findDeclared(owner, variable.name) : variable]);
    for (const [i, name] of flatNames([variable]).entries()) meanings.set(name, { owner, variable: elements[i] });
    if (!owner) meanings.set(variable.name, { variable });
  }
  const variables = [...plain, ...spellings].map(({ variable }) => variable);
  return (titles) =>
    matchNames(titles, variables).flatMap((name, at) => {
      const meaning = name === undefined ? undefined : meanings.get(name);
      return meaning ? [{ ...meaning, at }] : [];
    });
}

const qualify = (name: string, owner?: Collection): string => (owner ? `${owner.name}.${name}` : name);

/** The values that no column supplies, and how many are wanted in all. An optional field may be absent as a whole. */
function findMissing(columns: readonly Column[], fields: Fields): { missing: string[]; wanted: number } {
  const present = new Set(columns.map(({ variable, owner }) => qualify(variable.name, owner)));
  const leaves = [
    ...plainFields(fields).map((variable) => ({ variable, owner: undefined })),
    ...listCollections(fields).flatMap((owner) => owner.records.fields.map((variable) => ({ variable, owner }))),
  ];
  const missing = leaves.flatMap(({ variable, owner }) => {
    const absent = flatNames([variable])
      .map((name) => qualify(name, owner))
      .filter((key) => !present.has(key));
    const isExcused = variable.optional && absent.length === (variable.length ?? 1) && columns.length > 0;
    return isExcused || present.has(qualify(variable.name, owner)) ? [] : absent;
  });
  return { missing, wanted: flatNames(leaves.map(({ variable }) => variable)).length };
}

export function readHeader(titles: readonly string[], fields: Fields): Header {
  const columns = createColumnFinder(fields)(titles);
  const { missing } = findMissing(columns, fields);
  if (missing.length > 0)
    throw new Error(`The file has no column for ${listNames(missing)}. Its columns: ${listNames(titles.map(show))}.`);
  const taken = new Set(columns.map(({ at }) => at));
  const spare = titles.map((title, at) => (taken.has(at) ? "" : title));
  const xAcross = findAxisElements(spare, listAxes(fields));
  for (const at of xAcross.flatMap(({ ats }) => ats)) taken.add(at);
  const rest = [...titles.keys()].filter((at) => !taken.has(at));
  const labels = rest.flatMap((at) => {
    const name = labelKey(titles[at]);
    return name === undefined ? [] : [{ at, name }];
  });
  const axesDown = listAxes(columns.flatMap(({ variable }) => (variable.length ? variable : [])));
  const unknown = rest.filter(
    (at) => labelKey(titles[at]) === undefined && !axesDown.some((axis) => namesAxis(titles[at], axis)),
  );
  if (unknown.length > Number(columns.some(spansRows))) {
    const names = listNames(unknown.map((at) => show(titles[at])));
    throw new Error(`The column ${names} is not part of the observation, nor an id or a time stamp.`);
  }
  const seen = new Set<string>();
  const keyed = columns.map(({ at, variable, owner }) => ({ at, name: qualify(variable.name, owner) }));
  for (const { at, name } of [...keyed, ...labels]) {
    if (seen.has(name)) throw new Error(`Two columns stand for "${name}"; the second is column ${at + 1}.`);
    seen.add(name);
  }
  const xDown = axesDown.length > 0 ? rest.filter((at) => mayHoldXValues(titles[at])) : [];
  return { titles, columns, labels, counter: axesDown.length > 0 ? undefined : unknown[0], axesDown, xDown, xAcross };
}

/** A line with unknown cells scores less, since a title that happens to name an optional field is not a header. */
const UNKNOWN_DISCOUNT = 0.9;

/** Scores a line by how much of these fields it names, from 0 to 1. */
export function createHeaderScorer(fields: Fields): (cells: string[]) => number {
  const find = createColumnFinder(fields);
  const axes = listAxes(fields);
  const isAxis = (cell: string): boolean => axes.some((axis) => namesAxis(cell, axis));
  return (cells: string[]): number => {
    const columns = find(cells);
    const { missing, wanted } = findMissing(columns, fields);
    const isAllKnown = cells.filter((cell) => labelKey(cell) === undefined && !isAxis(cell)).length <= columns.length;
    return columns.length === 0 ? 0 : (1 - missing.length / (wanted + 1)) * (isAllKnown ? 1 : UNKNOWN_DISCOUNT);
  };
}
