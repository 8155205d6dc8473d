/** What is pooled, on which scale, and under which hyperpriors. */

import { createGenerator } from "../../numerics/generator.ts";
import type { Point } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { computeQuantiles } from "../../numerics/statistics.ts";
import { isRecord, listNames, show } from "../../numerics/values.ts";
import { InputError } from "../../problem/errors.ts";
import { wrapGenerator } from "../../problem/random.ts";
import { LAWS } from "../../problem/replay/laws.ts";
import { type Axis, createAxis } from "../../problem/unbounded.ts";
import { flatNames, listElements } from "../../problem/variables.ts";
import type { Manifest } from "../bundle/manifest.ts";
import { parseDistribution } from "../priors/families.ts";
import { findTrainedPrior, RANGE_DRAWS } from "../priors/trained.ts";
import type { PoolOptions, Scale } from "./contract.ts";

type Parameter = Manifest["parameters"][number];

/** A pooled parameter. The work is done along `axis`, where its trained prior is roughly a standard normal. */
export interface Pooled {
  readonly name: string;
  readonly isShared: boolean;
  readonly scale: Scale;
  readonly axis: Axis;
  /** A value on the scale is `centre + spread * u`. */
  readonly centre: number;
  readonly spread: number;
  /** Along the axis: the extremes of the trained prior, and the limits past which nothing is known of a likelihood. */
  readonly trained: readonly number[];
  readonly limits: readonly number[];
  logTrained(u: number): number;
  /** Of the shared value or the population's mean, and for a population, of the logarithm of its sd. */
  logPrior(u: number, logTau: number): number;
}

/** The populations come first. A point has each one's mean or each shared value, and then each population's log sd. */
export type Hierarchy = readonly Pooled[];

/** A normal's interquartile range, in sds. */
const QUARTILE_SDS = 1.349;
/** A network extrapolates a little, so the limits lie this share of the trained range past it. */
const MARGIN = 0.15;

export const standardiseAxis = (axis: Axis, centre: number, spread: number): Axis => ({
  free: (theta) => (axis.free(theta) - centre) / spread,
  bind: (u) => axis.bind(centre + spread * u),
  logSlope: (u) => axis.logSlope(centre + spread * u) + Math.log(spread),
});

export const isPlainReal = ({ kind, integer }: Parameter): boolean => kind === undefined && !integer;
export const isBetween = ([low, high]: readonly number[], u: number): boolean => u >= low && u <= high;
export const listPopulations = (hierarchy: Hierarchy): Hierarchy => hierarchy.filter(({ isShared }) => !isShared);
export const readTaus = (hierarchy: Hierarchy, point: Point): number[] =>
  hierarchy.map(({ isShared }, j) => (isShared ? 0 : Math.exp(point[hierarchy.length + j])));

export const computeLogPrior = (hierarchy: Hierarchy, point: Point): number =>
  hierarchy.reduce(
    (sum, { limits, logPrior }, j) =>
      isBetween(limits, point[j]) ? sum + logPrior(point[j], point[hierarchy.length + j]) : -Infinity,
    0,
  );

function expandNames(parameters: readonly Parameter[], option: string, names: unknown = []): string[] {
  if (!Array.isArray(names))
    throw new InputError(option, `"${option}" must be a list of parameters' names, but got ${show(names)}.`);
  const flat = names.flatMap((name) => {
    const whole = parameters.filter((parameter) => parameter.name === name);
    if (whole.length > 0) return flatNames(whole);
    if (flatNames(parameters).includes(name)) return name;
    const known = listNames(parameters.map((parameter) => parameter.name));
    throw new InputError(option, `${show(name)} is not a parameter. "${option}" takes ${known}.`);
  });
  return [...new Set(flat)];
}

function describePooled(parameter: Parameter, name: string, isShared: boolean, options: PoolOptions): Pooled {
  const option = isShared ? "shared" : "population";
  if (!isPlainReal(parameter)) {
    const why = "Only real numbers can, and not whole numbers, categories, angles, shares or ordered vectors.";
    throw new InputError(option, `"${name}" cannot be pooled. ${why}`);
  }
  const { element: prior } = findTrainedPrior(parameter, options.problem, option);
  if (!prior) throw new InputError(option, `"${name}" cannot be pooled, since its prior depends on other values.`);
  const plain = createAxis(parameter);
  const random = wrapGenerator(createGenerator(0, 4));
  const draws = range(RANGE_DRAWS).map(() => plain.free(prior.sample(random)[0]));
  const [least, lower, centre, upper, greatest] = computeQuantiles(draws, [0, 0.25, 0.5, 0.75, 1]);
  const spread = (upper - lower) / QUARTILE_SDS;
  const axis = standardiseAxis(plain, centre, spread);
  const [low, high] = [least, greatest].map((end) => (end - centre) / spread);
  const logTrained = (u: number): number => prior.logDensity([axis.bind(u)]) + axis.logSlope(u);

  const { hyperpriors = {} } = options;
  const [mu, tau] = [`${name}.mu`, `${name}.tau`].map((key) => {
    if (isShared || !Object.hasOwn(hyperpriors, key)) return undefined;
    const stated = parseDistribution(hyperpriors[key], { name: key }, "hyperpriors");
    if (stated.isDiscrete) throw new InputError("hyperpriors", `The prior of "${key}" must be of real numbers.`);
    return stated;
  });
  const usualTau = LAWS.halfNormal(spread);
  function logPrior(u: number, logTau: number): number {
    const ofMean = mu ? mu.logDensity([centre + spread * u]) : logTrained(u);
    if (isShared) return ofMean;
    const sd = spread * Math.exp(logTau);
    return ofMean + (tau ? tau.logDensity([sd]) : usualTau.logDensity(sd)) + logTau;
  }
  const scale = (["linear", "log", "logit"] as const)[Number(parameter.low !== null) + Number(parameter.high !== null)];
  const limits = [low - MARGIN * (high - low), high + MARGIN * (high - low)];
  return { name, isShared, scale, axis, centre, spread, trained: [low, high], limits, logTrained, logPrior };
}

export function resolveHierarchy({ parameters, estimator, comparison }: Manifest, options: PoolOptions): Hierarchy {
  const shared = expandNames(parameters, "shared", options.shared);
  const population = expandNames(parameters, "population", options.population);
  const names = [...population, ...shared];
  if (names.length === 0) {
    const known = listNames(parameters.map(({ name }) => name));
    throw new InputError("shared", `Say what to pool: give "shared" or "population" some of ${known}.`);
  }
  const both = shared.find((name) => population.includes(name));
  if (both) throw new InputError("shared", `"${both}" cannot be in both "shared" and "population".`);
  if (comparison) throw new InputError("shared", "A comparison cannot be pooled. Pool a model of one of its problems.");
  if (!estimator.capabilities.jointDraws && names.length > 1)
    throw new InputError("shared", `The ${estimator.name} estimator gives no joint draws, so pool one parameter only.`);
  const { hyperpriors = {} } = options;
  if (!isRecord(hyperpriors))
    throw new InputError("hyperpriors", `"hyperpriors" must be an object, but got ${show(hyperpriors)}.`);
  const keys = population.flatMap((name) => [`${name}.mu`, `${name}.tau`]);
  const stray = Object.keys(hyperpriors).find((key) => !keys.includes(key));
  if (stray !== undefined) {
    const known = keys.length > 0 ? `They are ${listNames(keys)}.` : 'Only a "population" has any.';
    throw new InputError("hyperpriors", `${show(stray)} is not a hyperparameter. ${known}`);
  }
  const owners = parameters.flatMap((parameter) => listElements([parameter]).map(() => parameter));
  const flat = flatNames(parameters);
  return names.map((name) => describePooled(owners[flat.indexOf(name)], name, shared.includes(name), options));
}
