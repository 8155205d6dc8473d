/** The amortized tier: one pass of the network, conformal sets and the checks. */
import { reachOf } from "./adaptive.ts";
import type { Answer, Region } from "./answer.ts";
import type { Calibration } from "./calibration.ts";
import type { Block } from "./engine.ts";
import type { Manifest } from "./manifest.ts";
import { inputsOf, sizesOf } from "./observation.ts";
import type { Posterior } from "./posterior.ts";
import { categoryOf, intervalOf, type Quantity } from "./quantities.ts";
import { gistOf, PROBES, probesOf, type Sketch, sketchOf } from "./sketch.ts";
import { widthOf } from "./variables.ts";

/** All that the network makes of one observation, short of random draws. */
export interface Reading extends Sketch {
  readonly inputs: Readonly<Record<string, Block>>;
  readonly context: Block;
  readonly gist: Float32Array;
}

export type Estimates = Pick<Answer, "summary" | "intervals" | "categories" | "region">;

export async function readObservation(
  manifest: Manifest,
  posterior: Posterior,
  { reference }: Calibration,
  observation: unknown,
): Promise<Reading> {
  const inputs = inputsOf(manifest.observation, observation);
  const points = manifest.calibration.referencePoints;
  const d = widthOf(manifest.parameters);
  const context = await posterior.encode(inputs);
  const draws = await posterior.sample(context, { data: reference, dims: [1, manifest.estimator.noise, points] });
  const probes = probesOf(draws, d, points);
  const logProbs = await posterior.logProb?.(context, { data: probes, dims: [1, d, PROBES] });
  const [sizes] = sizesOf(manifest.observation, inputs);
  return { inputs, context, gist: gistOf(probes), ...sketchOf(draws, points, sizes, logProbs) };
}

/** The region's score is −log q less the entropy, which for a Gaussian has the same law at every observation. */
export function regionOf({ sets }: Calibration, { place, entropy }: Sketch, level: number): Region {
  const least = -entropy - reachOf(sets[sets.length - 1], place, level);
  return { level, minLogProb: Number.isFinite(least) ? least : null };
}

export function conformalEstimates(
  quantities: readonly Quantity[],
  calibration: Calibration,
  sketch: Sketch,
  level: number,
): Estimates {
  const summary: Answer["summary"] = {};
  const intervals: Answer["intervals"] = {};
  const categories: Answer["categories"] = {};
  for (const [j, quantity] of quantities.entries()) {
    const reach = reachOf(calibration.sets[j], sketch.place, level);
    if (quantity.labels) {
      categories[quantity.name] = categoryOf(quantity.labels, sketch.sorted[j], reach, level);
    } else {
      summary[quantity.name] = sketch.summaries[j];
      intervals[quantity.name] = intervalOf(quantity, sketch.sorted[j], reach, level);
    }
  }
  return {
    summary,
    intervals,
    ...(quantities.some(({ labels }) => labels) && { categories }),
    ...(calibration.sets.length > quantities.length && { region: regionOf(calibration, sketch, level) }),
  };
}
