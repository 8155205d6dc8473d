/** Works out a table's parameters and fields from its header, and from what the user says of them. */

import type { ReadOptions } from "../../../files/lines.ts";
import { isNumeric } from "../../../files/numbers.ts";
import { listNames, show } from "../../../numerics/values.ts";
import type { ObservationField } from "../../../problem/observation.ts";
import type { Support } from "../../../problem/priors/prior.ts";
import type { Variable } from "../../../problem/variables.ts";
import { fold, labelKey, matchNames, parseElement } from "../../../runtime/observations/columns.ts";

export type Parameter = Variable & { readonly support: Support };

export interface TableShape {
  /** Fields that may have gaps, such as `"counts,temperature"`. */
  readonly optional?: string | undefined;
  /** Fields that the experimenter chose or knows, such as `"dose,points.t"`. */
  readonly given?: string | undefined;
  /** Sets in long form, each as its name and its columns, such as `"trials=rt,choice"`. */
  readonly set?: string | readonly string[] | undefined;
  /** The same for series. A column named `t` or `time` holds the time stamps. */
  readonly series?: string | readonly string[] | undefined;
}

/** Columns numbered 1 to n under one stem make a vector, and any other column a scalar. */
function inferVariables(titles: readonly string[]): Variable[] {
  // "ch_01" and "day 1" keep their names, because over HTTP a vector's elements do not go by such names.
  const parsePlainElement = (title: string): ReturnType<typeof parseElement> =>
    /(_0| )\d+$/.test(title) ? undefined : parseElement(title);
  const indices = new Map<string, number[]>();
  for (const element of titles.map(parsePlainElement)) {
    if (element && !indices.get(element.stem)?.push(element.index)) indices.set(element.stem, [element.index]);
  }
  const variables = new Map<string, Variable>();
  for (const title of titles) {
    const stem = parsePlainElement(title)?.stem ?? "";
    const found = indices.get(stem)?.sort((a, b) => a - b) ?? [];
    const isVector = found.length > 0 && found.every((index, i) => index === i + 1) && !titles.includes(stem);
    variables.set(isVector ? stem : title, isVector ? { name: stem, length: found.length } : { name: title });
  }
  return [...variables.values()];
}

/** Those of the listed names that the header has, each as one column or else as the stem of a vector's columns. */
export function findColumns<T extends Variable>(header: readonly string[], listed: readonly T[]): T[] {
  const titles = header.map((title) => title.trim());
  const direct = new Set(matchNames(titles, listed));
  const vectors = inferVariables(titles).filter(({ length }) => length);
  const vectorNames = vectors.map(({ name }) => name);
  const stems = matchNames(vectorNames, listed);
  return listed.flatMap((item) => {
    if (direct.has(item.name)) return [item];
    return stems.includes(item.name) ? [{ ...item, length: vectors[stems.indexOf(item.name)].length }] : [];
  });
}

function requireColumns<T extends Variable>(titles: readonly string[], listed: readonly T[]): T[] {
  const found = findColumns(titles, listed);
  const absent = listed.filter(({ name }) => !found.some((item) => item.name === name)).map(({ name }) => name);
  if (absent.length > 0)
    throw new Error(`The table has no column for ${listNames(absent)}. Its columns: ${listNames(titles.map(show))}.`);
  return found;
}

const parseNames = (list = ""): Variable[] =>
  list.split(",").flatMap((name) => (name.trim() ? [{ name: name.trim() }] : []));

/** Marks the fields that `list` names. A record's field goes by `points.t`, or by `t` if no other field does. */
function markGiven(fields: readonly ObservationField[], list: string | undefined): ObservationField[] {
  const leaves = fields.flatMap(({ name, records }, i) =>
    (records?.fields ?? [fields[i]]).map((own) => ({ own, full: records ? `${name}.${own.name}` : name })),
  );
  const chosen = new Set<Variable>();
  for (const { name } of parseNames(list)) {
    const found =
      [
        leaves.filter(({ full }) => full === name),
        leaves.filter(({ own }) => own.name === name),
        leaves.filter(({ own, full }) => [own.name, full].map(fold).includes(fold(name))),
      ].find(({ length }) => length > 0) ?? [];
    const options = listNames((found.length > 0 ? found : leaves).map(({ full }) => full));
    if (found.length === 0)
      throw new Error(`${show(name)} is listed as given, but is no field. The fields: ${options}.`);
    if (found.length > 1)
      throw new Error(`${show(name)} is listed as given, and may mean any of ${options}. Name one.`);
    if (found[0].own.optional) throw new Error(`${show(name)} is given, so it is always known and cannot be optional.`);
    chosen.add(found[0].own);
  }
  if (chosen.size === leaves.length)
    throw new Error("Every field is listed as given, which leaves none that is observed.");
  const mark = <V extends Variable>(variable: V): V => (chosen.has(variable) ? { ...variable, given: true } : variable);
  return fields.map((field) =>
    field.records ? { ...field, records: { ...field.records, fields: field.records.fields.map(mark) } } : mark(field),
  );
}

/** A collection's sizes are left open here, since only the whole table tells them. */
export function inferTableSchema(
  header: readonly string[],
  firstRow: readonly string[],
  listed: readonly Parameter[],
  shape: TableShape & Pick<ReadOptions, "note">,
): { parameters: Parameter[]; observation: ObservationField[] } {
  const titles = header.map((title) => title.trim());
  const parameters = requireColumns(titles, listed);
  const optional = requireColumns(titles, parseNames(shape.optional));
  const mark = (variable: Variable): Variable =>
    matchNames([variable.name], optional)[0] ? { ...variable, optional: true } : variable;
  const collections = (["set", "series"] as const).flatMap((kind) =>
    [shape[kind] ?? []].flat().map((text) => {
      const [name, list] = text.split("=");
      const fields = requireColumns(titles, parseNames(list)).map(mark);
      const advice = `Give a ${kind} as its name and its columns, such as "trials=rt,choice"`;
      if (fields.length === 0) throw new Error(`${advice}, but got ${show(text)}.`);
      const time = kind === "series" ? fields.find((field) => /^(t|time)$/i.test(field.name))?.name : undefined;
      return { name: name.trim(), records: { kind, fields, min: 0, max: Infinity, time } };
    }),
  );
  const taken = matchNames(titles, [...parameters, ...collections.flatMap(({ records }) => records.fields)]);
  if (shape.given !== undefined && typeof shape.given !== "string")
    throw new Error(`"given" must be text, such as "dose,points.t", but got ${show(shape.given)}.`);
  const given = parseNames(shape.given);
  const inferred = given.find(({ name }) => matchNames([name], parameters)[0]);
  if (inferred) throw new Error(`"${inferred.name}" is listed both as a parameter and as given. Keep it in one list.`);
  const isGiven = matchNames(titles, given);
  // A numeric "time" may well be measured, where a row's number or id never is.
  const isLabel = (at: number): boolean => {
    const key = labelKey(titles[at]);
    return key !== undefined && !taken[at] && !isGiven[at] && !(key === "time" && isNumeric(firstRow[at] ?? ""));
  };
  const labels = titles.filter((_, at) => isLabel(at));
  if (labels.length > 0)
    shape.note?.(`These columns only label the rows, so they are not trained on: ${listNames(labels.map(show))}.`);
  if (collections.length > 0 && !labels.some((title) => /^id$|[_ -]id$/i.test(title))) {
    throw new Error('A table in long form needs an "id" column, which tells its simulations apart.');
  }
  const plain = inferVariables(titles.filter((_, at) => !taken[at] && !isLabel(at)));
  const observation = [...plain.map(mark), ...collections];
  if (observation.length === 0) throw new Error("Every column is a parameter, which leaves none for the observation.");
  return { parameters, observation: markGiven(observation, shape.given) };
}
