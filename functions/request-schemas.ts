/** What requests may hold. The same schemas validate them and make the OpenAPI document. */

import * as v from "valibot";
import { InputError } from "../problem/errors.ts";
import { CORRECTIONS } from "../runtime/answer/answer.ts";
import { VERSION } from "../runtime/bundle/names.ts";
import { isRecord, listNames, show } from "../runtime/text.ts";

const option = <T extends v.GenericSchema>(schema: T, text: string) => v.optional(v.pipe(schema, v.description(text)));

const whole = v.pipe(
  v.number("a whole number"),
  v.integer("a whole number"),
  v.minValue(0, "0 or more"),
  v.maxValue(Number.MAX_SAFE_INTEGER, "under 2^53"),
);
const BETWEEN = "a number between 0 and 1, such as 0.9";
const share = v.pipe(v.number(BETWEEN), v.gtValue(0, BETWEEN), v.ltValue(1, BETWEEN));
const level = option(share, "The coverage of the intervals and the region. Default 0.9.");

const OPTIONS = {
  draws: option(whole, "How many draws to return. Default 1000; with 0, samples are left out."),
  level,
  seed: option(whole, "Fixes the draws. Default: random, and reported in the answer."),
  correct: option(v.picklist(CORRECTIONS, CORRECTIONS.join(" or ")), "Asks for a corrected answer."),
  runs: option(
    v.pipe(whole, v.minValue(1, "1 or more")),
    "The most runs of the simulator for each answer. All the rows share the limit of that name, which is the default.",
  ),
  mode: option(v.boolean("true or false"), "Adds the most probable parameters."),
  predictive: option(v.boolean("true or false"), "Adds each observed value's predictive median, band and residual."),
  prior: option(
    v.record(v.string(), v.any(), "an object"),
    'Other priors for some parameters, as in {"rate": {"normal": [0.8, 0.05]}}. In a query string it is JSON.',
  ),
};

/** Their own fields are checked by the model, against its manifest. */
export const observation = v.pipe(v.unknown(), v.description("The model's fields, by name."));
export const point = v.pipe(v.unknown(), v.description("The model's parameters, by name."));

const query = option(v.record(v.string(), v.any(), "an object"), "For a simformer: { fix, within }.");

const nonEmptyList = <T extends v.GenericSchema>(item: T) =>
  v.pipe(v.array(item, "a list"), v.minLength(1, "a list that is not empty"));

export const inferBody = v.strictObject({ observation, ...OPTIONS, query });
export const batchBody = v.strictObject({ observations: nonEmptyList(observation), ...OPTIONS });
export const densityBody = v.strictObject({ observation, parameters: nonEmptyList(point), level });

const version = v.pipe(v.string(), v.regex(VERSION, "16 hexadecimal digits"));
export const pinQuery = v.strictObject({ version: option(version, "Pins a version. Default: the one in service.") });
/** A CSV body has no room for options. */
export const optionsQuery = v.strictObject({
  ...pinQuery.entries,
  ...OPTIONS,
  decimal: option(v.picklist([".", ","], '"." or ","'), "The decimal mark of a CSV body that leaves it in doubt."),
});

/** How many characters of a client's own text a refusal may repeat. */
export const MOST_ECHOED = 200;

export type ObjectSchema = v.GenericSchema & { readonly entries: v.ObjectEntries };

/** Throws an `InputError` that names the first field at fault. */
export function validate<S extends ObjectSchema>(schema: S, value: unknown, what: string): v.InferOutput<S> {
  const keys = Object.keys(schema.entries);
  if (!isRecord(value))
    throw new InputError(keys[0], `The ${what} must be a JSON object with "${keys[0]}", but got ${show(value)}.`);
  const stray = Object.keys(value).find((key) => !keys.includes(key));
  if (stray !== undefined) {
    const message = `${show(stray)} is not part of the ${what}. It may have: ${listNames(keys)}.`;
    throw new InputError(stray.slice(0, MOST_ECHOED), message);
  }
  const result = v.safeParse(schema, value, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const field = v.getDotPath(issue) ?? what;
  const given = issue.path?.at(-1)?.value;
  if (given === undefined) throw new InputError(field, `The ${what} must have "${field}".`);
  throw new InputError(field, `"${field}" must be ${issue.message}, but got ${show(given)}.`);
}

/** Text that is not of its option's type is left as it is, for the schema to refuse. */
function parseOption(key: string, text: string): unknown {
  if (["draws", "level", "seed", "runs"].includes(key))
    return /^[+-]?[\d.]/.test(text) && !Number.isNaN(Number(text)) ? Number(text) : text;
  try {
    return ["mode", "predictive", "prior"].includes(key) ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

export function validateQuery<S extends ObjectSchema>(schema: S, url: string): v.InferOutput<S> {
  const values = new Map<string, unknown>();
  for (const [key, text] of url.includes("?") ? new URL(url).searchParams : []) {
    if (values.has(key)) throw new InputError(key, `${show(key)} is in the query twice.`);
    values.set(key, parseOption(key, text));
  }
  return validate(schema, Object.fromEntries(values), "query");
}
