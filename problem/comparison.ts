/** Model comparison, as a problem whose one parameter says which of several problems made the observation. */

import { listNames, show } from "../numerics/values.ts";
import type { Rival } from "./command.ts";
import { buildSchema, defineProblem } from "./define.ts";
import { categorical } from "./priors/discrete.ts";
import { sampleParameters } from "./priors/joint.ts";
import type { Problem } from "./problem.ts";

export interface Comparison extends Pick<Problem, "name" | "description"> {
  /** Two or more, with different names and the same observation. */
  readonly problems: readonly Problem[];
  /** Their prior probabilities, up to a factor. Default: equal. */
  readonly weights?: readonly number[];
}

/** Declares a comparison, which then trains, checks and serves like any problem. */
export function defineComparison({ name, description, problems, weights, ...rest }: Comparison): Problem {
  const [stray] = Object.keys(rest);
  if (stray) throw new TypeError(`A comparison has no "${stray}". Its keys are name, description, problems, weights.`);
  if (!Array.isArray(problems as unknown) || problems.length < 2)
    throw new TypeError(`A comparison's "problems" must be a list of two or more, but got ${show(problems)}.`);
  const schemas = problems.map(buildSchema);
  const names = schemas.map((schema) => schema.name);
  if (new Set(names).size < names.length)
    throw new TypeError(`Each problem of a comparison needs a name of its own, but they are ${listNames(names)}.`);
  const [first] = schemas;
  const odd = schemas.find(({ observation }) => JSON.stringify(observation) !== JSON.stringify(first.observation));
  if (odd)
    throw new TypeError(
      `"${odd.name}" and "${first.name}" must declare the same observation: its fields, their order, sizes and units.`,
    );
  if (weights?.some((weight) => !(weight > 0))) throw new RangeError(`A comparison's "weights" must be above 0.`);
  const model = categorical(names, weights);
  const total = weights?.reduce((sum, weight) => sum + weight) ?? names.length;
  const rivals = problems.map((problem, k): Rival => ({ problem, prior: (weights?.[k] ?? 1) / total }));
  const simulate: Problem["simulate"] = (chosen, random, context) => {
    const problem = problems[names.indexOf(chosen.model as string)];
    return problem.simulate(sampleParameters(problem.parameters, random), random, context);
  };
  const units = Object.entries(problems[0].units ?? {}).filter(([key]) => key.split(".")[0] in problems[0].observation);
  return defineProblem<Problem["parameters"], Problem["observation"]>({
    name,
    ...(description !== undefined && { description }),
    parameters: { model },
    observation: problems[0].observation,
    // The experiment is the same whichever problem is true.
    ...(problems[0].design && { design: problems[0].design }),
    units: Object.fromEntries(units),
    inputs: problems.flatMap(({ inputs }) => inputs ?? []),
    simulate: Object.assign(simulate, { rivals }),
  });
}
