/** A prior that a request states as data, such as `{ "normal": [0.8, 0.05] }`. */

import { createGenerator } from "../../numerics/generator.ts";
import { describeError, isRecord, listNames, show } from "../../numerics/values.ts";
import * as check from "../../problem/arguments.ts";
import { InputError } from "../../problem/errors.ts";
import { type Random, wrapGenerator } from "../../problem/random.ts";
import { chooseAmong, LAWS, type Law } from "../../problem/replay/laws.ts";
import type { NamedLaw } from "../../problem/replay/prior-label.ts";

/** Over one number or several, in the user's units. A category is the index of its label. */
export interface Distribution {
  readonly isDiscrete: boolean;
  sample(random: Random): number[];
  logDensity(values: readonly number[]): number;
}

const ARGUMENTS = {
  normal: "mean, sd",
  truncatedNormal: "mean, sd, limits",
  logNormal: "meanLog, sdLog",
  uniform: "low, high",
  logUniform: "low, high",
  circular: "low, high",
  exponential: "rate",
  gamma: "shape, rate",
  beta: "a, b",
  halfNormal: "sd",
  cauchy: "centre, scale",
  halfCauchy: "scale",
  studentT: "degrees, centre, scale",
  integer: "low, high",
  poisson: "mean",
  binomial: "n, p",
  bernoulli: "p",
  negativeBinomial: "mean, dispersion",
  categorical: "a weight for each label",
  dirichlet: "a weight for each share",
};

/** The draws that show a law to have a density. One with no spread has none. */
const TRIAL_DRAWS = 20;

export function fromLaw({ family, given }: NamedLaw): Distribution {
  const law = (LAWS[family] as (...values: readonly unknown[]) => Law)(...given);
  return {
    isDiscrete: law.isDiscrete === true,
    sample: (random) => [(random[family] as (...values: readonly unknown[]) => number)(...given)],
    logDensity: ([value]) => law.logDensity(value),
  };
}

export function fromCategories(labels: readonly string[], weights?: readonly number[]): Distribution {
  check.categories(labels, weights);
  const indices = [...labels.keys()];
  const law = chooseAmong(indices, weights);
  return {
    isDiscrete: true,
    sample: (random) => [random.categorical(indices, weights)],
    logDensity: ([index]) => law.logDensity(index),
  };
}

/** As a product of gamma densities, which on the simplex differs from it by a constant. */
export function fromDirichlet(weights: readonly number[]): Distribution {
  check.concentrations(weights);
  const laws = weights.map((weight) => LAWS.gamma(weight, 1));
  return {
    isDiscrete: false,
    sample: (random) => random.dirichlet(weights),
    logDensity: (shares) => laws.reduce((sum, law, k) => sum + law.logDensity(shares[k]), 0),
  };
}

/** What a distribution is stated for: a category, the shares of a simplex, or else one number. */
interface Subject {
  readonly name: string;
  readonly labels?: readonly string[] | undefined;
  readonly shares?: number | undefined;
}

function orderWeights(labels: readonly string[], given: unknown): number[] {
  if (!isRecord(given)) return given as number[];
  const keys = Object.keys(given);
  if (keys.length !== labels.length || !labels.every((label) => keys.includes(label)))
    throw new RangeError(`Give a weight for each of ${listNames(labels.map(show))}, and no other.`);
  return labels.map((label) => given[label] as number);
}

function build(family: keyof typeof ARGUMENTS, given: unknown, { labels, shares }: Subject): Distribution {
  const needed = labels ? "categorical" : shares ? "dirichlet" : undefined;
  if (needed && family !== needed) throw new RangeError(`It must be ${needed}, with ${ARGUMENTS[needed]}.`);
  if (labels) return fromCategories(labels, orderWeights(labels, given ?? []));
  const list: unknown[] = Array.isArray(given) ? given : [given];
  if (shares && list.length !== shares) throw new RangeError(`It needs ${shares} weights, but got ${list.length}.`);
  if (shares) return fromDirichlet(list as number[]);
  if (family === "categorical" || family === "dirichlet")
    throw new RangeError(`${family} is only for a parameter that was trained with it.`);
  const names = ARGUMENTS[family].split(", ");
  const isLimits = (value: unknown): boolean =>
    isRecord(value) && Object.entries(value).every(([key, end]) => /^(low|high)$/.test(key) && typeof end === "number");
  const fits = names.every((name, k) => (name === "limits" ? isLimits(list[k]) : Number.isFinite(list[k])));
  if (list.length !== names.length || !fits)
    throw new RangeError(`${family} takes [${ARGUMENTS[family].replace("limits", "{ low, high }")}], as numbers.`);
  const distribution = fromLaw({ family, given: list });
  const random = wrapGenerator(createGenerator(0));
  const logs = Array.from({ length: TRIAL_DRAWS }, () => distribution.logDensity(distribution.sample(random)));
  if (!logs.some(Number.isFinite)) throw new RangeError(`${family} needs a spread above 0.`);
  return distribution;
}

/** `option` is the option that an error blames. */
export function parseDistribution(stated: unknown, subject: Subject, option: string): Distribution {
  const refuse = (why: string): InputError =>
    new InputError(option, `The prior of ${show(subject.name)} cannot be used. ${why}`);
  const entries = isRecord(stated) ? Object.entries(stated) : [];
  if (entries.length !== 1) throw refuse('Give one family and its arguments, as in { "normal": [0.8, 0.05] }.');
  const [[family, given]] = entries;
  if (!Object.hasOwn(ARGUMENTS, family))
    throw refuse(`${show(family)} is not one of ${Object.keys(ARGUMENTS).join(", ")}.`);
  try {
    return build(family as keyof typeof ARGUMENTS, given, subject);
  } catch (error) {
    throw error instanceof RangeError ? refuse(describeError(error)) : error;
  }
}
