/** Images of the spot, their exact posteriors, and faults that the model never saw in these forms. */

import type { Random } from "posterity/problem";
import { range } from "../../numerics/rows.ts";
import { openStream } from "../../training/streams.ts";
import { type Exact, summariseDraws } from "../matrix/classify.ts";
import { sampleDensity } from "../matrix/sampler.ts";
import { BOUNDS, computeMeans, SIDE } from "./problem.ts";

type Spot = Record<keyof typeof BOUNDS, number>;

interface Case {
  /** The truth, as the logit of each parameter's quantile in its prior. */
  readonly logits: number[];
  readonly photo: Float64Array;
}

const NAMES = Object.keys(BOUNDS) as (keyof Spot)[];
/** It leaves a median about 0.02 sds off. */
const EFFECTIVE_SIZE = 4000;

function toSpot(logits: readonly number[]): Spot {
  const entries = NAMES.map((name, j) => {
    const [low, high] = BOUNDS[name];
    const share = 1 / (1 + Math.exp(-logits[j]));
    return [name, name === "x" || name === "y" ? low + share * (high - low) : low * (high / low) ** share];
  });
  return Object.fromEntries(entries);
}

const drawLogits = (random: Random): number[] => NAMES.map(() => -Math.log(1 / random.uniform(0, 1) - 1));
const expose = (spot: Spot, random: Random): Float64Array => computeMeans(spot).map((mean) => random.poisson(mean));

export function drawCase(random: Random): Case {
  const logits = drawLogits(random);
  return { logits, photo: expose(toSpot(logits), random) };
}

export function sampleExactly({ logits, photo }: Case, index: number): Exact {
  function computeLogPosterior(point: readonly number[]): number {
    let total = point.reduce((sum, logit) => sum - 2 * Math.log(2 * Math.cosh(logit / 2)), 0);
    const means = computeMeans(toSpot(point));
    for (let i = 0; i < means.length; i++) total += photo[i] * Math.log(means[i]) - means[i];
    return total;
  }
  // The faintest spot still stands far out of the background, so there is one mode.
  const options = { start: logits, dispersed: [], effectiveSize: EFFECTIVE_SIZE };
  const spots = sampleDensity(computeLogPosterior, options, openStream(index, "refine"))?.map(toSpot);
  if (!spots) throw new Error(`The chains of image ${index + 1} did not converge.`);
  return summariseDraws(Object.fromEntries(NAMES.map((name) => [name, spots.map((spot) => spot[name])])));
}

const findRow = (pixel: number): number => Math.floor(pixel / SIDE);
const findBrightest = (photo: Float64Array): number => photo.indexOf(Math.max(...photo));
const replaceRow = (photo: Float64Array, row: number, value: number): Float64Array =>
  photo.map((count, i) => (findRow(i) === row ? value : count));

export const FAULTS: Record<string, (sound: Case, random: Random) => Float64Array> = {
  "A pixel at 100 counts": ({ photo }, random) => photo.with(random.integer(0, photo.length - 1), 100),
  "The brightest pixel at 0": ({ photo }) => photo.with(findBrightest(photo), 0),
  "A row at 10 counts": ({ photo }, random) => replaceRow(photo, random.integer(0, SIDE - 1), 10),
  "A row at 0": ({ photo }, random) => replaceRow(photo, random.integer(0, SIDE - 1), 0),
  "Twice the gain": ({ photo }) => photo.map((count) => 2 * count),
  "A second spot from the prior": ({ photo }, random) => {
    const means = computeMeans(toSpot(drawLogits(random)));
    const background = Math.min(...means);
    return Float64Array.from(range(photo.length), (i) => photo[i] + random.poisson(means[i] - background));
  },
};
