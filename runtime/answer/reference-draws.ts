/** What one observation's reference draws say of its posterior. Answers and calibration both go through here. */

import { computeCircularMoments, unwrapAll } from "../../numerics/circle.ts";
import { sortFloats } from "../../numerics/sort.ts";
import { computeMean } from "../../numerics/statistics.ts";
import { findCircle, type Placed } from "../../problem/priors/blocks.ts";
import type { Summary } from "./answer.ts";
import { summarise } from "./marginal.ts";

/** The first reference points are balanced among themselves, and stand in for all where little accuracy is needed. */
export const PROBES = 32;
/** Just under the largest float32, so that an sd stays finite when it is stored. */
const LARGEST_SD = 3e38;

export interface ReferenceSummary {
  /** Each quantity's draws, in ascending order. An angle's lie within half a turn of their mean, so they may pass its bounds. */
  readonly sorted: readonly Float32Array[];
  readonly summaries: readonly Summary[];
  /** The mean of −log q over the probes where it is finite, or 0 without a density. */
  readonly entropy: number;
  /** What the conformal trees split on: each set's and series' size, each median, each sd, and the entropy. */
  readonly features: Float32Array;
}

/** The first draws of each parameter, [parameters, PROBES], from draws [quantities, points]. */
export function takeProbes(draws: Float32Array, parameters: number, points: number): Float32Array {
  const probes = new Float32Array(parameters * PROBES);
  for (let j = 0; j < parameters; j++) probes.set(draws.subarray(j * points, j * points + PROBES), j * PROBES);
  return probes;
}

/** Each parameter's mean and then each one's sd. They tell the checks where the posterior lies. */
export function computePosteriorMoments(probes: Float32Array, quantities: readonly Placed[]): Float32Array {
  const parameters = probes.length / PROBES;
  const moments = new Float32Array(2 * parameters);
  for (let j = 0; j < parameters; j++) {
    const [own, circle] = [probes.subarray(j * PROBES, (j + 1) * PROBES), findCircle(quantities[j])];
    const { mean, sd } = circle ? computeCircularMoments(circle, own) : summarise(own);
    moments[j] = mean || 0;
    moments[parameters + j] = Math.min(sd, LARGEST_SD) || 0;
  }
  return moments;
}

/** Sorts `draws`, which are [quantities, points], in place. `logProbs` are those of the probes. */
export function summariseReferenceDraws(
  draws: Float32Array,
  points: number,
  sizes: readonly number[],
  logProbs: Float32Array | undefined,
  quantities: readonly Placed[],
): ReferenceSummary {
  const circles = quantities.map(findCircle);
  const sorted = circles.map((circle, j) => {
    const own = draws.subarray(j * points, (j + 1) * points);
    return sortFloats(circle ? unwrapAll(circle, own) : own);
  });
  const summaries = circles.map((circle, j) => ({
    ...summarise(sorted[j]),
    ...(circle && computeCircularMoments(circle, sorted[j])),
  }));
  const entropy = -computeMean(logProbs?.filter(Number.isFinite) ?? []) || 0;
  const features = [...sizes, ...summaries.map(({ median }) => median), ...summaries.map(({ sd }) => sd), entropy];
  return { sorted, summaries, entropy, features: Float32Array.from(features) };
}
