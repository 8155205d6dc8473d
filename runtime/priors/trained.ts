/** The prior that a parameter was trained with: from its label in the manifest, or else from the problem. */

import { range } from "../../numerics/rows.ts";
import { InputError } from "../../problem/errors.ts";
import type { Earlier, Prior } from "../../problem/priors/prior.ts";
import type { Problem } from "../../problem/problem.ts";
import { createPriorDensity } from "../../problem/replay/prior-density.ts";
import { readPriorLabel } from "../../problem/replay/prior-label.ts";
import type { Manifest } from "../bundle/manifest.ts";
import { type Distribution, fromCategories, fromDirichlet, fromLaw } from "./families.ts";

type Parameter = Manifest["parameters"][number];

/** The extremes of this many draws of a prior mark the range that a model was trained on, about as its simulations did. */
export const RANGE_DRAWS = 10_000;

export interface TrainedPrior {
  /** Present where the elements are independent of each other and of earlier parameters. It is that of any one. */
  readonly element?: Distribution;
  readonly isDependent?: boolean;
  /** That of all the elements, given the earlier parameters. */
  whole(earlier: Earlier): Distribution;
}

/** Independent elements. Sorting them changes the density by a constant only. */
export function joinElements(elements: readonly Distribution[], isOrdered = false): Distribution {
  return {
    isDiscrete: elements[0].isDiscrete,
    sample(random) {
      const values = elements.map((element) => element.sample(random)[0]);
      return isOrdered ? values.sort((a, b) => a - b) : values;
    },
    logDensity: (values) => elements.reduce((sum, element, k) => sum + element.logDensity([values[k]]), 0),
  };
}

function readLabel({ prior = "", length = 1, labels }: Parameter): TrainedPrior | undefined {
  const [, family, list] = /^(\w+)\((.*)\)$/s.exec(prior) ?? [];
  const repeat = (element: Distribution, isOrdered = false): TrainedPrior => {
    const whole = joinElements(Array(length).fill(element), isOrdered);
    return { ...(!isOrdered && { element }), whole: () => whole };
  };
  if (family === "categorical" && labels) return repeat(fromCategories(labels, JSON.parse(`[${list}]`)[1]));
  if (family === "dirichlet") {
    const whole = fromDirichlet(JSON.parse(list));
    return { whole: () => whole };
  }
  const law = readPriorLabel(family === "ordered" ? list.replace(/^\d+, /, "") : prior);
  return law && repeat(fromLaw(law), family === "ordered");
}

function createConverter(
  { name, length, labels, integer }: Parameter,
  refusal: () => Error,
): (prior: Prior) => Distribution {
  // A dependent prior is a new one at each draw, and a density is slow to create, so they all share this one.
  const scored: Record<string, Prior> = {};
  const density = createPriorDensity(scored);
  return (prior) => ({
    isDiscrete: integer === true,
    sample: (random) => [prior.sample(random)].flat().map((each) => labels?.indexOf(each as string) ?? Number(each)),
    logDensity(values) {
      const own = range(length ?? 1).map((k) => labels?.[values[k]] ?? values[k]);
      scored[name] = prior;
      const log = density({ [name]: length === undefined ? own[0] : own });
      if (typeof log === "string") throw refusal();
      return log;
    },
  });
}

/** `option` is the option that an error blames. */
export function findTrainedPrior(parameter: Parameter, problem: Problem | undefined, option: string): TrainedPrior {
  const labelled = readLabel(parameter);
  if (labelled) return labelled;
  const { name, prior: label, length } = parameter;
  const refuse = (remedy: string): InputError =>
    new InputError(
      option,
      `Reweighting needs the density of the prior that "${name}" was trained with${label ? ` (${label})` : ""}, which the bundle does not hold. ${remedy}`,
    );
  const rename = 'Train with a named prior, such as "normal" or "uniform".';
  const declared = problem?.parameters[name];
  if (!declared) throw refuse(label && !/given draws$/.test(label) ? `Give the model's "problem" too.` : rename);
  const { given } = declared;
  const convert = createConverter(parameter, () => refuse(rename));
  if (given) return { isDependent: true, whole: (earlier) => convert(given(earlier)) };
  const whole = convert(declared);
  return { ...(length === undefined && { element: whole }), whole: () => whole };
}
