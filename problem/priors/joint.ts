/** Priors under which the parameters depend on each other. */

import { describeError, isList, isRecord, show } from "../../numerics/values.ts";
import * as check from "../arguments.ts";
import type { Priors } from "../problem.ts";
import type { Random } from "../random.ts";
import { ANYWHERE, type Earlier, type ParameterValue, type Prior, type Support } from "./prior.ts";

/** A prior that is chosen from the values of the parameters declared before it. */
export function dependent<Value extends ParameterValue, Given = Record<string, number>>(
  choose: (earlier: Given) => Prior<Value>,
): Prior<Value> {
  function given(earlier: Earlier): Prior<Value> {
    try {
      const prior = choose(earlier as Given);
      if (prior?.kind !== "prior") throw new TypeError(`It must return a prior, but gave ${show(prior)}.`);
      return prior.given?.(earlier) ?? prior;
    } catch (cause) {
      const failure = `failed at ${JSON.stringify(earlier)}: ${describeError(cause)}`;
      throw new Error(`A dependent prior, which sees only earlier parameters, ${failure}`, { cause });
    }
  }
  const sample = (random: Random, earlier: Earlier = {}): Value => given(earlier).sample(random);
  return { kind: "prior", label: "dependent on earlier parameters", support: ANYWHERE, given, sample };
}

/** Fewer draws would describe a prior too coarsely. */
const LEAST_DRAWS = 100;

/**
 * A joint prior given as draws, with a column for each parameter. Spread the result into `parameters`. A column of
 * whole numbers makes an integer parameter.
 */
export function fromDraws<Name extends string>(
  columns: Readonly<Record<Name, ArrayLike<number>>>,
  bounds: Partial<Record<NoInfer<Name>, check.Limits>> = {},
): Record<Name, Prior<number>> {
  const entries = isRecord(columns) ? Object.entries<ArrayLike<number>>(columns) : [];
  const count = entries[0]?.[1]?.length ?? 0;
  if (count < LEAST_DRAWS || entries.some(([, values]) => !isList(values) || values.length !== count)) {
    throw new RangeError(
      `fromDraws: give a list for each parameter, all of one length, which is ${LEAST_DRAWS} at least.`,
    );
  }
  const stray = Object.keys(bounds).find((name) => !Object.hasOwn(columns, name));
  if (stray) throw new RangeError(`fromDraws: there are bounds for "${stray}", but no draws.`);
  // The parameters of one simulation share one `earlier` object, and through it one row.
  const rows = new WeakMap<Earlier, number>();
  const priors = entries.map(([name, list]): [string, Prior<number>] => {
    const values = Array.from(list);
    const { low = -Infinity, high = Infinity } = bounds[name as Name] ?? {};
    for (const value of values) {
      check.finite("fromDraws", `each draw of "${name}"`, value);
      if (value < low || value > high)
        throw new RangeError(`fromDraws: a draw of "${name}", ${value}, is outside its bounds.`);
    }
    const sample = (random: Random, earlier: Earlier = {}): number => {
      if (!rows.has(earlier)) rows.set(earlier, random.integer(0, count - 1));
      return values[rows.get(earlier) as number];
    };
    const support = inferIntegerSupport({ low, high }, values);
    return [name, { kind: "prior", label: `${count} given draws`, support, sample }];
  });
  return Object.fromEntries(priors) as Record<Name, Prior<number>>;
}

/** Above this, float32 has too few digits for a fraction, so values may only look whole. */
const LARGEST_WHOLE = 2 ** 22;

/** Makes a parameter an integer where all its known values are whole. */
export function inferIntegerSupport(support: Support, values: readonly number[] | Float32Array): Support {
  if (!values.every((value) => Number.isInteger(value) && Math.abs(value) < LARGEST_WHOLE)) return support;
  return { ...support, low: Math.ceil(support.low), high: Math.floor(support.high), integer: true };
}

/** One draw of all the parameters, in declared order. */
export function sampleParameters(priors: Readonly<Priors>, random: Random): Record<string, ParameterValue> {
  const values: Record<string, ParameterValue> = {};
  for (const name in priors) values[name] = priors[name].sample(random, values);
  return values;
}
