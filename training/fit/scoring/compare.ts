/** Compares posteriors by their log densities at the truth, on runs that no stage was fitted on. */

import type { Tensor } from "@tensorflow/tfjs";
import { type Pairs, slicePairs } from "../../../numerics/rows.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import type { EmulatorOptions } from "../emulator/fit.ts";
import { holdOut } from "../optimise/minimise.ts";
import type { TensorPosterior } from "../posterior.ts";
import { RUNS_PER_CALL } from "./laplace.ts";

/** Each compared run must be scored, which is slow. */
const MOST_COMPARED = 1500;
/** The most that one run's gain counts, either side of the median, so that a few missed runs do not decide. */
const MOST_EXCESS = 10;

export function heldOutPairs(pairs: Pairs): Pairs {
  const count = Math.min(MOST_COMPARED, holdOut([pairs.theta]).validation[0].count);
  return slicePairs(pairs, pairs.theta.count - count);
}

export async function heldOutLogProbs(
  { engine, preprocessing, pairs }: Pick<EmulatorOptions, "engine" | "preprocessing" | "pairs">,
  { encode, logProb }: TensorPosterior,
): Promise<Float32Array> {
  if (!logProb) throw new TypeError("This estimator has no density.");
  const { theta, x } = heldOutPairs(pairs);
  const evaluate = (truth: Tensor, rows: Tensor): Tensor =>
    logProb(truth.expandDims(2), encode(preprocessing.observation.fromRows(rows))).transpose();
  return (await mapRows(engine, [theta, x], evaluate, { most: RUNS_PER_CALL })).data;
}

export function computeGains(logProbs: Float32Array, baseline: Float32Array): Float32Array {
  const gains = logProbs.map((value, i) => (Number.isNaN(value - baseline[i]) ? -Infinity : value - baseline[i]));
  const middle = Math.max(-1000, gains.toSorted()[gains.length >> 1]);
  return gains.map((gain) => Math.max(Math.min(0, middle) - MOST_EXCESS, Math.min(middle + MOST_EXCESS, gain)));
}
