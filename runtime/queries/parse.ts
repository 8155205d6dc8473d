/** From a query as the user gives it to the columns that the query graph takes. */

import { isRecord, listNames, show } from "../../numerics/values.ts";
import { InputError } from "../../problem/errors.ts";
import { findCircle } from "../../problem/priors/blocks.ts";
import { rescaleElement, restoreValue } from "../../problem/rescaling.ts";
import { flatten, listElements } from "../../problem/variables.ts";
import type { Query } from "../answer/answer.ts";
import { listPredictions, type Quantity, rescaleBounds } from "../answer/quantities.ts";
import type { Manifest } from "../bundle/manifest.ts";

/** One entry for each parameter's element and then each observed value, with NaN where the query sets none. */
export type Conditions = Record<"values" | "low" | "high", Float32Array>;

export function listTokens(manifest: Manifest): Quantity[] {
  return listElements([...manifest.parameters, ...listPredictions(manifest)]).map(rescaleBounds);
}

function parseObject(value: unknown, field: string, keys: readonly string[]): Record<string, unknown> {
  if (!isRecord(value)) throw new InputError(field, `"${field}" must be an object, but got ${show(value)}.`);
  const stray = Object.keys(value).find((key) => !keys.includes(key));
  if (stray !== undefined)
    throw new InputError(field, `${show(stray)} is not part of "${field}". It may have: ${listNames(keys)}.`);
  return value;
}

function parseInterval(given: unknown, token: Quantity): [number, number] {
  const field = `query.within.${token.name}`;
  const ends = parseObject(given, field, ["low", "high"]);
  const isFloat = (end: unknown): boolean =>
    typeof end === "number" && Number.isFinite(token.rescaling ? end : Math.fround(end));
  const odd = Object.values(ends).find((end) => end !== undefined && end !== null && !isFloat(end));
  if (odd !== undefined) throw new InputError(field, `The ends of "${field}" must be numbers, but got ${show(odd)}.`);
  const rescale = (end: unknown): number => rescaleElement(token, 0, end as number);
  const circle = findCircle(token);
  const stated = [ends.low, ends.high].flatMap((end) => (typeof end === "number" ? rescale(end) : []));
  // Cutting it at the bounds, as for any other parameter, would silently drop the part that wraps.
  if (circle && stated.some((end) => end < circle.low || end > circle.high))
    throw new InputError(field, `"${field}" wraps round the circle of ${token.name}, which a query cannot do.`);
  const low = Math.max(rescale(ends.low ?? -Infinity), token.low ?? -Infinity);
  const high = Math.min(rescale(ends.high ?? Infinity), token.high ?? Infinity);
  const [from, to] = token.integer ? [Math.ceil(low), Math.floor(high)] : [low, high];
  // An end that is far beyond a rescaled token's values is infinite in float32.
  const [first, last] = [from, to].map(Math.fround);
  if (!(token.integer ? from <= to : from < to) || first === Infinity || last === -Infinity)
    throw new InputError(field, `"${field}" holds no value that ${token.name} can take.`);
  const [hasLow, hasHigh] = [
    from > (token.low ?? -Infinity) && first > -Infinity,
    to < (token.high ?? Infinity) && last < Infinity,
  ];
  return [hasLow ? from : Number.NaN, hasHigh ? to : Number.NaN];
}

export function parseQuery(manifest: Manifest, observed: Float32Array, query: Query): Conditions {
  const { fix = {}, within = {} } = parseObject(query, "query", ["fix", "within"]);
  const tokens = listTokens(manifest);
  const [values, low, high] = [0, 1, 2].map(() => new Float32Array(tokens.length).fill(Number.NaN));
  const parameters = manifest.parameters.map((parameter) => ({ ...parameter, optional: true }));
  flatten(parameters, fix, "parameters to fix", values);
  for (const [j, { name, integer, ...bounds }] of tokens.entries()) {
    const value = values[j];
    const isOutside = value < Math.fround(bounds.low ?? -Infinity) || value > Math.fround(bounds.high ?? Infinity);
    if (!isOutside && !(integer && Math.abs(value % 1) > 0)) continue;
    const figure = restoreValue(tokens, j, value);
    throw new InputError(name, `"${name}" cannot be fixed at ${figure}, which its prior does not allow.`);
  }
  values.set(observed, tokens.length - observed.length);
  if (!values.some(Number.isNaN))
    throw new InputError("query", "Every value is given, so there is nothing to ask for.");
  const open = tokens.flatMap(({ name, labels }, j) => (Number.isNaN(values[j]) && !labels ? [name] : []));
  for (const [name, interval] of Object.entries(parseObject(within, "query.within", open))) {
    const j = tokens.findIndex((token) => token.name === name);
    [low[j], high[j]] = parseInterval(interval, tokens[j]);
  }
  return { values, low, high };
}
