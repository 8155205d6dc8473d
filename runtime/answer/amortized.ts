/** The amortized tier: one pass of the network, conformal sets and the checks. */

import type { Block } from "../../numerics/rows.ts";
import { countRecords, toGraphInputs } from "../../problem/observation.ts";
import { countValues } from "../../problem/variables.ts";
import type { Calibration } from "../bundle/calibration.ts";
import type { Manifest } from "../bundle/manifest.ts";
import type { Blocks } from "../engines/engine.ts";
import { computeThreshold } from "./adaptive.ts";
import type { Region } from "./answer.ts";
import { collectEstimates, type Estimates } from "./estimates.ts";
import type { Posterior } from "./posterior.ts";
import { listQuantities, type Quantity } from "./quantities.ts";
import type { ReferenceSummary } from "./reference-draws.ts";
import { computePosteriorMoments, PROBES, summariseReferenceDraws, takeProbes } from "./reference-draws.ts";

/** What the network computes from one observation, before any random draws. */
export interface EncodedObservation extends ReferenceSummary {
  readonly inputs: Blocks;
  readonly context: Block;
  /** The first reference draws, [parameters, PROBES], unsorted. */
  readonly probes: Float32Array;
  readonly moments: Float32Array;
}

export async function encodeObservation(
  manifest: Manifest,
  posterior: Posterior,
  calibration: Calibration,
  observation: unknown,
): Promise<EncodedObservation> {
  return encodeInputs(manifest, posterior, calibration, toGraphInputs(manifest.observation, observation));
}

export async function encodeInputs(
  manifest: Manifest,
  posterior: Posterior,
  { reference }: Calibration,
  inputs: Blocks,
): Promise<EncodedObservation> {
  const points = manifest.calibration.referencePoints;
  const d = countValues(manifest.parameters);
  const context = await posterior.encode(inputs);
  const draws = await posterior.sample(context, { data: reference, dims: [1, manifest.estimator.noise, points] });
  const probes = takeProbes(draws, d, points);
  const logProbs = await posterior.logProb?.(context, { data: probes, dims: [1, d, PROBES] });
  const [sizes] = countRecords(manifest.observation, inputs);
  const quantities = listQuantities(manifest);
  const summary = summariseReferenceDraws(draws, points, sizes, logProbs, quantities);
  return { inputs, context, probes, moments: computePosteriorMoments(probes, quantities), ...summary };
}

/** The region's score is −log q less the entropy, which for a Gaussian has the same law at every observation. */
export function computeRegion({ sets }: Calibration, { features, entropy }: ReferenceSummary, level: number): Region {
  const least = -entropy - computeThreshold(sets[sets.length - 1], features, level);
  return { level, minLogProb: Number.isFinite(least) ? least : null };
}

export function computeConformalEstimates(
  quantities: readonly Quantity[],
  calibration: Calibration,
  summary: ReferenceSummary,
  level: number,
): Estimates {
  const { sets } = calibration;
  const estimates = collectEstimates(quantities, (kind, j) =>
    kind.conformal(quantities[j], summary.sorted[j], computeThreshold(sets[j], summary.features, level), level),
  );
  if (sets.length > quantities.length) estimates.region = computeRegion(calibration, summary, level);
  return estimates;
}
