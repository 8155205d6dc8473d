/** Given values: those that the experimenter chose or knows. `design` draws them, and `simulate` returns only the rest. */

import { describeError, isList, isRecord, listNames, show } from "../numerics/values.ts";
import { InputError } from "./errors.ts";
import { encodeFields, listCollections, type ObservationField } from "./observation.ts";
import type { Problem } from "./problem.ts";
import type { Random } from "./random.ts";
import type { Values, Variable } from "./variables.ts";

type Fields = readonly ObservationField[];

/** All that a run is conditional on, besides its parameters. */
export interface Conditions {
  readonly sizes: Record<string, number>;
  /** Absent where the problem has no given values. */
  readonly given?: Values | undefined;
}

/** The observation's fields, cut down to their given values. */
function pickGivenFields(fields: Fields): ObservationField[] {
  return fields.flatMap((field) => {
    if (!field.records) return field.given ? field : [];
    const members = field.records.fields.filter(({ given }) => given);
    return members.length > 0 ? { ...field, records: { ...field.records, fields: members } } : [];
  });
}

export const hasGiven = (fields: Fields): boolean => pickGivenFields(fields).length > 0;

/** Such as `dose` or `points.t`. */
export const listGivenNames = (fields: Fields): string[] =>
  pickGivenFields(fields).flatMap(({ name, records }) => records?.fields.map((each) => `${name}.${each.name}`) ?? name);

/** Fewer elements are more likely separate readings than points along a curve. */
const LEAST_POINTS = 5;

/** Whether a plain vector is a column of a curve: one of several of its length, of which some are given and some are not. */
export function isPaired(plain: readonly Variable[], { length = 1, given }: Variable): boolean {
  return length >= LEAST_POINTS && plain.some((other) => other.length === length && !other.given !== !given);
}

/** Refuses a problem whose given values and `design` do not go together. */
export function checkDesign(fields: Fields, design: unknown): void {
  const names = listGivenNames(fields);
  if (names.length > 0 && !design)
    throw new TypeError(`The problem needs a "design" function, which draws its given values: ${listNames(names)}.`);
  if (names.length === 0 && design)
    throw new TypeError(`The problem has a "design", but no field is declared with { given: true }.`);
  if (fields.flatMap((field) => field.records?.fields ?? [field]).every(({ given }) => given))
    throw new TypeError("Every field is given, which leaves nothing to infer the parameters from.");
}

/** A frozen copy, so that a simulator that sorts or converts them in place fails, and does not mislabel its results. */
function copyGiven(fields: readonly (Variable & Pick<ObservationField, "records">)[], values: Values): Values {
  const copy: Record<string, unknown> = {};
  for (const { name, length, records } of fields) {
    const value = values[name];
    if (records) copy[name] = Object.freeze((value as Values[]).map((record) => copyGiven(records.fields, record)));
    else copy[name] = length === undefined ? value : Object.freeze(Array.from(value as ArrayLike<number>));
  }
  return Object.freeze(copy as Values);
}

/** The given values of a whole observation, frozen. */
export function pickGiven(fields: Fields, observation: Values): Values | undefined {
  const own = pickGivenFields(fields);
  return own.length > 0 ? copyGiven(own, observation) : undefined;
}

/** Runs `design`. It may make other numbers of records than `sizes` suggests. A mistake in it ends the job. */
export function drawConditions(
  problem: Problem,
  fields: Fields,
  random: Random,
  sizes: Conditions["sizes"],
): Conditions {
  if (!problem.design) return { sizes };
  const own = pickGivenFields(fields);
  try {
    const drawn = problem.design(random, { sizes });
    encodeFields(own, drawn, Float64Array);
    const given = copyGiven(own, drawn);
    const made = listCollections(own).map(({ name }) => [name, (given[name] as Values[]).length]);
    return { sizes: { ...sizes, ...Object.fromEntries(made) }, given };
  } catch (cause) {
    const rule = cause instanceof InputError ? `must return only ${listNames(listGivenNames(fields))}.` : "failed:";
    throw new TypeError(`The problem's "design" ${rule} ${describeError(cause)}`, { cause });
  }
}

const isSame = (a: unknown, b: unknown): boolean =>
  isList(a) && isList(b) ? a.length === b.length && Array.from(a).every((value, i) => value === b[i]) : a === b;

/** The whole observation. A simulator may hand a given value back, but only unchanged. */
export function mergeGiven(given: Values | undefined, simulated: unknown, prefix = ""): unknown {
  if (!given || !isRecord(simulated)) return simulated;
  const merged = { ...simulated };
  for (const name in given) {
    const [known, made] = [given[name], simulated[name]];
    const field = prefix + name;
    const isRecords = Array.isArray(known) && (known.length === 0 || isRecord(known[0]));
    if (made === undefined) merged[name] = known;
    else if (isRecords) {
      if (!Array.isArray(made) || made.length !== known.length) {
        const found = Array.isArray(made) ? made.length : show(made);
        throw new InputError(
          field,
          `"${field}" needs a record for each of the ${known.length} given, but got ${found}.`,
        );
      }
      merged[name] = made.map((record, i) => mergeGiven(known[i], record, `${field}.`));
    } else if (!isSame(known, made))
      throw new InputError(field, `"${field}" is given, so "simulate" must not change it. Leave it out of the result.`);
  }
  return merged;
}
