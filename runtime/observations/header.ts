/** What each column of a header stands for, given the fields of an observation. */
import { listNames, show } from "../../numerics/values.ts";
import { type Collection, listCollections, type ObservationField, plainFields } from "../../problem/observation.ts";
import { flatNames, listElements, type Variable } from "../../problem/variables.ts";
import { labelKey, matchNames } from "./columns.ts";

export interface Column {
  readonly at: number;
  /** The key that its value gets: a scalar, an element of a vector, or a whole vector that runs down the column. */
  readonly variable: Variable;
  /** Set where it is a field of a record. */
  readonly owner?: Collection | undefined;
}

export interface Header {
  readonly titles: readonly string[];
  /** In long form, one unknown column is allowed, as long as it only numbers the rows. */
  readonly counter: number | undefined;
  readonly columns: Column[];
  readonly labels: { readonly at: number; readonly name: string }[];
}

/** Whether an observation takes many rows of this column. */
export const runsDown = ({ owner, variable }: Column): boolean => owner !== undefined || variable.length !== undefined;

/** A record's field goes by `trials.rt` or `trials_rt`, and by `rt` alone where nothing else does. */
function spellings(fields: readonly ObservationField[]): Omit<Column, "at">[][] {
  const everyName = fields.flatMap((field) => [field, ...(field.records?.fields ?? [])]).map(({ name }) => name);
  const isUnique = (name: string): boolean => everyName.indexOf(name) === everyName.lastIndexOf(name);
  const prefixed = (owner: Collection, rename: (name: string) => string | false): Omit<Column, "at">[] =>
    owner.records.fields.flatMap((variable) => {
      const name = rename(variable.name);
      return name ? [{ owner, variable: { ...variable, name } }] : [];
    });
  const collections = listCollections(fields);
  return [
    plainFields(fields).map((variable) => ({ variable })),
    collections.flatMap((owner) => prefixed(owner, (name) => isUnique(name) && name)),
    collections.flatMap((owner) => prefixed(owner, (name) => `${owner.name}.${name}`)),
    collections.flatMap((owner) => prefixed(owner, (name) => `${owner.name}_${name}`)),
    collections.flatMap((owner) => prefixed(owner, () => owner.records.fields.length === 1 && owner.name)),
  ];
}

/** Returns a function that finds the columns of any header. It is made once, because many lines are tried. */
export function columnFinder(fields: readonly ObservationField[]): (titles: readonly string[]) => Column[] {
  const [plain, ...others] = spellings(fields);
  const meanings = new Map<string, Omit<Column, "at">>();
  const declared = (owner: Collection, spelled: string): Variable => {
    const { fields: members } = owner.records;
    return (
      members.find(({ name }) => [name, `${owner.name}.${name}`, `${owner.name}_${name}`].includes(spelled)) ??
      members[0]
    );
  };
  for (const { owner, variable } of [...others.flat(), ...plain]) {
    const elements = listElements([owner ? declared(owner, variable.name) : variable]);
    for (const [i, name] of flatNames([variable]).entries()) meanings.set(name, { owner, variable: elements[i] });
    if (!owner) meanings.set(variable.name, { variable });
  }
  const variables = [...plain, ...others.flat()].map(({ variable }) => variable);
  return (titles) =>
    matchNames(titles, variables).flatMap((name, at) => {
      const meaning = name === undefined ? undefined : meanings.get(name);
      return meaning ? [{ ...meaning, at }] : [];
    });
}

const keyOf = (name: string, owner?: Collection): string => (owner ? `${owner.name}.${name}` : name);

/** The values that no column supplies, and how many are wanted in all. An optional field may be absent as a whole. */
function missingFrom(
  columns: readonly Column[],
  fields: readonly ObservationField[],
): { missing: string[]; wanted: number } {
  const present = new Set(columns.map(({ variable, owner }) => keyOf(variable.name, owner)));
  const leaves = [
    ...plainFields(fields).map((variable) => ({ variable, owner: undefined })),
    ...listCollections(fields).flatMap((owner) => owner.records.fields.map((variable) => ({ variable, owner }))),
  ];
  const missing = leaves.flatMap(({ variable, owner }) => {
    const absent = flatNames([variable])
      .map((name) => keyOf(name, owner))
      .filter((key) => !present.has(key));
    const isExcused = variable.optional && absent.length === (variable.length ?? 1) && columns.length > 0;
    return isExcused || present.has(keyOf(variable.name, owner)) ? [] : absent;
  });
  return { missing, wanted: flatNames(leaves.map(({ variable }) => variable)).length };
}

export function readHeader(titles: readonly string[], fields: readonly ObservationField[]): Header {
  const columns = columnFinder(fields)(titles);
  const { missing } = missingFrom(columns, fields);
  if (missing.length > 0)
    throw new Error(`The file has no column for ${listNames(missing)}. Its columns: ${listNames(titles.map(show))}.`);
  const taken = new Set(columns.map(({ at }) => at));
  const rest = [...titles.keys()].filter((at) => !taken.has(at));
  const labels = rest.flatMap((at) => {
    const name = labelKey(titles[at]);
    return name === undefined ? [] : [{ at, name }];
  });
  const unknown = rest.filter((at) => labelKey(titles[at]) === undefined);
  if (unknown.length > Number(columns.some(runsDown))) {
    throw new Error(
      `The column ${listNames(unknown.map((at) => show(titles[at])))} is not part of the observation, nor an id or a time stamp.`,
    );
  }
  const seen = new Set<string>();
  for (const { at, name } of [
    ...columns.map(({ at, variable, owner }) => ({ at, name: keyOf(variable.name, owner) })),
    ...labels,
  ]) {
    if (seen.has(name)) throw new Error(`Two columns stand for "${name}"; the second is column ${at + 1}.`);
    seen.add(name);
  }
  return { titles, columns, labels, counter: unknown[0] };
}

/** Scores a line by how much of these fields it names, from 0 to 1. */
export function recogniser(fields: readonly ObservationField[]): (cells: string[]) => number {
  const find = columnFinder(fields);
  return (cells: string[]): number => {
    const columns = find(cells);
    const { missing, wanted } = missingFrom(columns, fields);
    // A title that happens to name an optional field is not yet a header.
    const isAllKnown = cells.filter((cell) => labelKey(cell) === undefined).length <= columns.length;
    return columns.length === 0 ? 0 : (1 - missing.length / (wanted + 1)) * (isAllKnown ? 1 : 0.9);
  };
}
