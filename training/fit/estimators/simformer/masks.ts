/** Which tokens are known in a training example, and which may attend to each other. */
import * as tf from "@tensorflow/tfjs";
import type { Schema } from "../../../../problem/schema.ts";
import { countValues, flatNames } from "../../../../problem/variables.ts";
import { findBin, linear, matrix, normalCdf, perFeature } from "../../../tensors/ops.ts";
import type { Attends } from "./transformer.ts";

/** How often each kind of query is trained, and its chance that a parameter and that an observed value is known. */
const KINDS = [
  { share: 0.4, parameter: 0, observed: 1 },
  { share: 0.12, parameter: 0, observed: 0.8 },
  { share: 0.08, parameter: 0, observed: 0.4 },
  { share: 0.1, parameter: 1, observed: 0 },
  { share: 0.06, parameter: 0, observed: 0 },
  { share: 0.1, parameter: 0.3, observed: 0.3 },
  { share: 0.07, parameter: 0.7, observed: 0.7 },
  { share: 0.07, parameter: 0.4, observed: 1 },
];

/** Standard normal noise [1 + T, M] to flags [T, M]. The first `parameters` tokens are the parameters. */
export function drawConditionMask(noise: tf.Tensor, parameters: number): tf.Tensor {
  const tokens = noise.shape[0] - 1;
  const [pick, own] = tf.split(normalCdf(noise), [1, tokens]);
  const starts = perFeature(KINDS.map((_, k) => KINDS.slice(0, k).reduce((sum, { share }) => sum + share, 0)));
  const chances = matrix(tokens, KINDS.length, (j, k) => KINDS[k][j < parameters ? "parameter" : "observed"]);
  return linear(chances, findBin(starts, pick)).sub(own).step();
}

/** Each variable attends to its parents, its children and their other parents, which is all that it depends on directly. */
export function buildAttentionMask({ parameters, observation, dependencies }: Schema): Attends | undefined {
  if (!dependencies) return undefined;
  const variables = [...parameters, ...observation];
  const names = flatNames(variables);
  const findTokens = (name: string): number[] =>
    flatNames([variables.find((each) => each.name === name) ?? { name }]).map((each) => names.indexOf(each));
  const parents = new Map<number, number[]>();
  for (const [name, list] of Object.entries(dependencies))
    for (const token of findTokens(name))
      parents.set(token, [...(parents.get(token) ?? []), ...list.flatMap(findTokens)]);
  // An observed value that is not listed may depend on anything.
  const families = names.map(
    (_, j) => new Set([j, ...(parents.get(j) ?? (j < countValues(parameters) ? [] : names.keys()))]),
  );
  return (token, other) => families.some((family) => family.has(token) && family.has(other));
}
