/** A new prior as the factors that differ from the trained one, each checked to stay within what was trained on. */

import { createGenerator } from "../../numerics/generator.ts";
import { range } from "../../numerics/rows.ts";
import { isRecord, listNames, percent, show } from "../../numerics/values.ts";
import { InputError } from "../../problem/errors.ts";
import { sampleParameters } from "../../problem/priors/joint.ts";
import type { Earlier } from "../../problem/priors/prior.ts";
import type { Problem } from "../../problem/problem.ts";
import { wrapGenerator } from "../../problem/random.ts";
import { countValues, flatNames } from "../../problem/variables.ts";
import type { Manifest } from "../bundle/manifest.ts";
import { type Distribution, parseDistribution } from "./families.ts";
import { findTrainedPrior, joinElements, RANGE_DRAWS } from "./trained.ts";

export interface Change {
  readonly name: string;
  /** Its flat parameters. */
  readonly columns: readonly number[];
  readonly stated: Distribution;
  readonly isDependent: boolean;
  trained(earlier: Earlier): Distribution;
  /** The share of the new prior that lies beyond the trained one. */
  readonly outside: number;
}

/** More of a new prior than this beyond the trained one is refused. A normal may come within 2.3 sds of a bound. */
const MOST_OUTSIDE = 0.01;
/** Past the trained draws' extremes, a value is still covered if the new density is under this many times the trained one. */
const COVERED_RATIO = 10;

const refuse = (message: string): InputError => new InputError("prior", message);

function measureOutside({ stated, trained, isDependent }: Omit<Change, "outside">, problem?: Problem): number {
  const random = wrapGenerator(createGenerator(0, 4));
  const drawTrained = (): Distribution =>
    trained(isDependent && problem ? sampleParameters(problem.parameters, random) : {});
  const [least, greatest]: number[][] = [[], []];
  for (let i = 0; i < RANGE_DRAWS; i++)
    for (const [k, value] of drawTrained().sample(random).entries()) {
      least[k] = Math.min(least[k] ?? value, value);
      greatest[k] = Math.max(greatest[k] ?? value, value);
    }
  let outside = 0;
  for (let i = 0; i < RANGE_DRAWS; i++) {
    const values = stated.sample(random);
    const log = drawTrained().logDensity(values);
    const isPast = values.some((value, k) => value < least[k] || value > greatest[k]);
    if (!(log > -Infinity) || (isPast && stated.logDensity(values) - log > Math.log(COVERED_RATIO))) outside++;
  }
  return outside / RANGE_DRAWS;
}

export function listChanges({ parameters }: Manifest, problem: Problem | undefined, prior: unknown): Change[] {
  if (!isRecord(prior) || Object.keys(prior).length === 0)
    throw refuse(`"prior" must name a parameter, as in { "${parameters[0].name}": { "normal": [0.8, 0.05] } }.`);
  const names = parameters.map(({ name }) => name);
  const known = new Set([...names, ...flatNames(parameters)]);
  const stray = Object.keys(prior).find((key) => !known.has(key));
  if (stray !== undefined) throw refuse(`${show(stray)} is not a parameter. "prior" takes ${listNames(names)}.`);

  return parameters.flatMap((parameter, at) => {
    const { name, length, labels, kind } = parameter;
    const elements = flatNames([parameter]);
    const keys = elements.map((element) => [element, name].find((key) => Object.hasOwn(prior, key)));
    if (keys.every((key) => key === undefined)) return [];
    const { element, whole, isDependent = false } = findTrainedPrior(parameter, problem, "prior");
    const start = countValues(parameters.slice(0, at));
    const parse = (key: string): Distribution => {
      const shares = kind === "simplex" ? length : undefined;
      const stated = parseDistribution(prior[key], { name: key, labels, shares }, "prior");
      if (stated.isDiscrete === (parameter.integer === true)) return stated;
      const [own, example] = parameter.integer ? ["whole", "poisson"] : ["real", "normal"];
      throw refuse(`"${key}" is a ${own} number, so its prior must be of ${own} numbers, such as ${example}.`);
    };
    function check(change: Omit<Change, "outside">): Change {
      const outside = measureOutside(change, problem);
      if (outside <= MOST_OUTSIDE) return { ...change, outside };
      throw refuse(
        `The new prior of "${change.name}" reaches beyond the trained prior, ${parameter.prior}: ${percent(outside)} of it lies where the model was not trained, and at most ${percent(MOST_OUTSIDE)} may. Narrow it, truncate it, or train with it.`,
      );
    }
    if (element)
      return keys.flatMap((key, k) =>
        key === undefined
          ? []
          : check({ name: key, columns: [start + k], stated: parse(key), isDependent, trained: () => element }),
      );
    if (keys.some((key) => key !== name))
      throw refuse(`The elements of "${name}" are not independent, so give one prior for "${name}" as a whole.`);
    const own = parse(name);
    const stated = kind === "simplex" ? own : joinElements(Array(elements.length).fill(own), kind === "ordered");
    const columns = range(elements.length).map((k) => start + k);
    return check({ name, columns, stated, isDependent, trained: whole });
  });
}
