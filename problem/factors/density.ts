/**
 * A problem that is declared as a sum of log-density terms, as in Stan. Its simulator, prior and likelihood all follow
 * from that one declaration (Bernstein, Vákár and Wing 2020), so they cannot disagree.
 *
 * Where the paper asks the author whether a product of factors has a constant integral, this integrates it.
 */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../numerics/rows.ts";
import { isRecord, listNames, show } from "../../numerics/values.ts";
import type { Limits } from "../arguments.ts";
import { defineProblem } from "../define.ts";
import type { ScalarField, VectorField } from "../fields.ts";
import { isWithin, only } from "../likelihood/log-density.ts";
import { ANYWHERE, type Earlier, type Prior, type Support } from "../priors/prior.ts";
import type { Problem } from "../problem.ts";
import { createRandom, type Random } from "../random.ts";
import { enumerateAssignments, findObstacles } from "./assignments.ts";
import { type Conditional, findFamilySupport, fromFamily, fromGrid, MOST_LISTED, Refusal } from "./conditional.ts";
import { type Factor, inspectFactor, type Lengths, type Numbers, type Tensors } from "./factor.ts";

interface Declared extends Limits {
  readonly length?: number;
}

type Fields = Record<string, ScalarField<false> | VectorField<false>>;

export interface Density<P extends Record<string, Declared>, O extends Fields>
  extends Pick<Problem, "name" | "description" | "units"> {
  readonly parameters: P;
  readonly observation: O;
  /** Each takes tensors unflatten [draws, length], or [1, length], and gives terms of the log density. */
  readonly factors: Readonly<Record<string, (variables: Record<keyof P | keyof O, tf.Tensor>) => tf.Tensor>>;
  readonly derived?: Readonly<Record<string, (parameters: Record<keyof P, tf.Tensor>) => tf.Tensor>>;
}

/** At how many draws of a conditional's parents its integral is compared. Each costs a grid. */
const PROBES = 24;

function drawAll(conditionals: readonly Conditional[], given: Numbers, random: Random): Numbers {
  const values = { ...given };
  for (const { variable, draw } of conditionals) values[variable] = draw(values, random);
  return values;
}

/** The first assignment in which every conditional can be drawn from. `given` holds draws of all else that the factors read. */
function findForwardOrder(
  supports: Readonly<Record<string, Support>>,
  factors: readonly Factor[],
  lengths: Lengths,
  given: readonly Numbers[],
): Conditional[] {
  const variables = Object.keys(supports);
  const bare = variables.filter((variable) => !factors.some((factor) => factor.variables.includes(variable)));
  if (bare.length > 0)
    throw new TypeError(`No factor gives ${listNames(bare)} a distribution, so it cannot be simulated.`);
  const isUntruncated = ({ subject, ...factor }: Factor): boolean => {
    if (subject === undefined || !variables.includes(subject)) return false;
    const own = findFamilySupport(factor, lengths);
    return own.low >= supports[subject].low && own.high <= supports[subject].high;
  };
  const refusals = new Set<string>();
  const listShapes = (isStrict: boolean): Factor[] =>
    factors.map((factor) => ({
      ...factor,
      variables: factor.variables.filter((each) => variables.includes(each)),
      subject: isStrict && isUntruncated(factor) ? factor.subject : undefined,
    }));
  // A variable may also have a named distribution and further terms, as a prior with a penalty does.
  for (const isStrict of [true, false])
    for (const assignment of enumerateAssignments(variables, listShapes(isStrict))) {
      const random = createRandom(0);
      let probes = given;
      try {
        return assignment.map(({ variable, factors: names }) => {
          const own = factors.filter(({ name }) => names.includes(name));
          const isNamed = own.length === 1 && own[0].subject === variable && isUntruncated(own[0]);
          if (!isNamed && supports[variable].integer)
            throw new Refusal(
              `${variable} is a count, so it needs one named distribution, and not ${listNames(names.map(show))} with bounds or more terms.`,
            );
          const conditional = isNamed
            ? fromFamily(own[0], lengths)
            : fromGrid(variable, own, supports[variable], lengths, probes);
          probes = probes.map((values) => drawAll([conditional], values, random));
          return conditional;
        });
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        refusals.add(error.message);
      }
    }
  const obstacles = listNames(findObstacles(variables, listShapes(true)).map(show), MOST_LISTED);
  const cycle = `The factors ${obstacles} leave no variable that can be drawn first.`;
  throw new TypeError(`No simulator can be derived. ${[...refusals].slice(0, 3).join(" ") || cycle}`);
}

function checkDeclared(name: string, declared: Declared): void {
  const given: Declared = isRecord(declared) ? declared : { length: 0 };
  const { low = -Infinity, high = Infinity, length = 1, ...rest } = given;
  if (Object.keys(rest).length > 0 || !(low < high) || !Number.isSafeInteger(length) || length < 1)
    throw new TypeError(
      `parameters.${name} must be {}, or have some of low, high and length. Its prior belongs among the factors.`,
    );
}

export function defineDensity<P extends Record<string, Declared>, O extends Fields>(density: Density<P, O>): Problem {
  const { parameters, observation, factors: functions, ...rest } = density;
  for (const [key, value] of Object.entries({ parameters, observation, factors: functions }))
    if (!isRecord(value)) throw new TypeError(`A density's "${key}" must be an object, but got ${show(value)}.`);
  for (const [name, declared] of Object.entries(parameters)) checkDeclared(name, declared);
  const odd = Object.keys(observation).find((name) => name in parameters || observation[name].optional !== false);
  if (odd)
    throw new TypeError(`observation.${odd} must be a plain scalar() or vector(n), and not named like a parameter.`);
  const declared: Record<string, Declared> = { ...parameters, ...(observation as object) };
  const lengths = Object.fromEntries(Object.entries(declared).map(([name, { length = 1 }]) => [name, length]));
  const factors = Object.entries(functions).map(([name, terms]) =>
    inspectFactor(name, terms as Factor["terms"], lengths),
  );
  const constant = factors.find(({ variables }) => variables.length === 0);
  if (constant) throw new TypeError(`The factor "${constant.name}" reads no parameter and no field.`);
  const findSupports = (names: object): Record<string, Support> =>
    Object.fromEntries(
      Object.keys(names).map((name) => {
        const factor = factors.find(({ subject }) => subject === name);
        const own = factor ? findFamilySupport(factor, lengths) : ANYWHERE;
        const { low = -Infinity, high = Infinity } = declared[name];
        return [name, { ...own, low: Math.max(low, own.low), high: Math.min(high, own.high) }];
      }),
    );
  const dataFactors = factors.filter(({ variables }) => variables.some((name) => name in observation));
  const priorFactors = factors.filter((factor) => !dataFactors.includes(factor));
  const supports = findSupports(parameters);
  const prior = findForwardOrder(supports, priorFactors, lengths, Array(PROBES).fill({}));
  const [random, fieldSupports] = [createRandom(1), findSupports(observation)];
  const priorDraws = range(PROBES).map(() => drawAll(prior, {}, random));
  const predictive = findForwardOrder(fieldSupports, dataFactors, lengths, priorDraws);

  const unflatten = (name: string, values: Numbers): number | number[] =>
    declared[name].length === undefined ? values[name][0] : Array.from(values[name]);
  // The parameters of one simulation share one `earlier` object, and are all drawn when the first is asked for.
  const drawn = new WeakMap<Earlier, Numbers>();
  const priors = Object.keys(parameters).map((name): [string, Prior] => {
    const sample = (source: Random, earlier: Earlier = {}): number | number[] => {
      if (!drawn.has(earlier)) drawn.set(earlier, drawAll(prior, {}, source));
      return unflatten(name, drawn.get(earlier) as Numbers);
    };
    const { label } = prior.find(({ variable }) => variable === name) as Conditional;
    const length = declared[name].length && { length: lengths[name] };
    return [name, { kind: "prior", label, ...length, support: supports[name], sample }];
  });
  function sumFactors(own: readonly Factor[], conditionals: readonly Conditional[], variables: Tensors): tf.Tensor {
    const zeros = variables[Object.keys(parameters)[0]].slice([0, 0], [-1, 1]).zerosLike();
    const sums = own
      .map(({ terms }) => terms(variables))
      .map((terms) => terms.reshape([terms.shape[0] === zeros.shape[0] ? zeros.shape[0] : 1, -1]).sum(1, true));
    const logTotal = conditionals.reduce((sum, each) => sum + each.logTotal, 0);
    return sums.reduce((sum, each) => sum.add(each), zeros).sub(logTotal);
  }
  return defineProblem<Problem["parameters"], Problem["observation"]>({
    ...(rest as Pick<Problem, "name">),
    parameters: Object.fromEntries(priors),
    observation,
    simulate(values, source) {
      const given = Object.entries(values).map(([name, value]) => [name, [value].flat()]);
      const all = drawAll(predictive, Object.fromEntries(given), source);
      return Object.fromEntries(Object.keys(observation).map((name) => [name, unflatten(name, all)]));
    },
    logPrior(values) {
      const bounds = Object.entries(supports).map(([name, { low, high }]) =>
        only(isWithin(values[name], low, high), tf.scalar(0)).sum(1, true),
      );
      return bounds.reduce((sum, each) => tf.where(each.equal(0), sum, each), sumFactors(priorFactors, prior, values));
    },
    logLikelihood(values, observed) {
      const fields = Object.entries(observed as Tensors).map(([name, value]) => [name, value.expandDims(0)]);
      return sumFactors(dataFactors, predictive, { ...values, ...Object.fromEntries(fields) });
    },
  });
}
