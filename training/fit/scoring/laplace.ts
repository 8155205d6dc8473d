/** From an observation to a Laplace approximation: draws of a first network, and then Fisher scoring from the best. */

import * as tf from "@tensorflow/tfjs";
import { computeCovariance, computeWhitening } from "../../../numerics/covariance.ts";
import { toColumns } from "../../../numerics/points.ts";
import { type Rows, sliceRows } from "../../../numerics/rows.ts";
import { hasGiven } from "../../../problem/given.ts";
import { openStream } from "../../streams.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import type { Emulator, EmulatorOptions } from "../emulator/fit.ts";
import type { TensorPosterior } from "../posterior.ts";
import { mapAngles, wrapStandard } from "../preprocess/angles.ts";
import type { Observed } from "../preprocess/observation.ts";
import type { Standard } from "../preprocess/parameters.ts";
import { fisherScoring, type Laplace, SHARES } from "./fisher.ts";
import type { Start } from "./frame.ts";

/** Draws of the first network that scoring may start from, beside their mean. */
const STARTS = 16;
/** Keeps the first differences from vanishing where the draws coincide. */
const LEAST_SD = 1e-4;
/** Parameters that the prior's mean and covariance are taken from. */
const PRIOR_SAMPLE = 20_000;

/** Scoring's tensors hold dozens of points for each run, and this many runs keep them in a cache. */
export const RUNS_PER_CALL = 64;

/** How many points the emulator is run at, for one observation. */
export const countEvaluations = (d: number, steps: number): number =>
  1 + STARTS + (steps + 1) * (d + 1) + steps * SHARES.length;

/** Gives the approximation after each number of steps from 0 to `steps`. */
export type Approximator = (observed: Observed, steps: number) => { start: Start; iterates: Laplace[] };

export async function createApproximator(
  { engine, seed, preprocessing }: Pick<EmulatorOptions, "engine" | "seed" | "preprocessing">,
  first: TensorPosterior,
  emulator: Emulator,
  standard: Standard,
  theta: Rows,
): Promise<Approximator> {
  const toStandard = (values: tf.Tensor): tf.Tensor => standard.forward(values.expandDims(2)).squeeze([2]);
  const sample = await mapRows(engine, [sliceRows(theta, 0, PRIOR_SAMPLE)], toStandard);
  const { mean, covariance } = computeCovariance(sample);
  const prior = { mean, whitening: toColumns(computeWhitening(covariance, 1e-4).inverseRoot) };
  // In antithetic pairs, so that so few draws still have the right mean.
  const half = openStream(seed, "emulator", 1).normals((first.noise * STARTS) / 2);
  const noise = Float32Array.from({ length: 2 * half.length }, (_, i) => (i % 2 ? -1 : 1) * half[i >> 1]);

  return (observed, steps) => {
    const context = first.encode(observed);
    const zeros = context.slice([0], [1]).zerosLike().expandDims(2);
    const drawn = first.sample(context, zeros.add(tf.tensor(noise, [first.noise, 1, STARTS])));
    // An angle's draws are brought to one turn of its circle, so that their mean and sd make sense.
    const gathered = mapAngles(standard.forward(drawn), standard.angles, (angles) => {
      const anchor = angles.slice([0, 0, 0], [-1, -1, 1]);
      return wrapStandard(angles.sub(anchor)).add(anchor);
    });
    const draws = gathered.clipByValue(-10, 10).transpose([1, 2, 0]);
    const centre = draws.mean(1, true);
    const start = { mean: centre, sd: draws.sub(centre).square().mean(1, true).sqrt().add(LEAST_SD) };
    const problem = { predict: emulator.given(observed), prior, probesWidely: hasGiven(preprocessing.layout.fields) };
    return { start, iterates: fisherScoring(problem, tf.concat([centre, draws], 1), start.sd, steps) };
  };
}
