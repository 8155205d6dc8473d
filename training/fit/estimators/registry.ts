import { createGenerator } from "../../../numerics/generator.ts";
import { Weights } from "../../tensors/weights.ts";
import { autoregressive } from "./autoregressive.ts";
import { affine, spline } from "./bijections.ts";
import { coupling } from "./coupling.ts";
import { diffusion } from "./diffusion.ts";
import { ancestral, cosineSchedule, deterministic } from "./diffusion-samplers.ts";
import type { Estimator } from "./estimator.ts";
import { forest } from "./forest/forest.ts";
import { gatsbi } from "./gatsbi.ts";
import { mixture } from "./mixture.ts";
import { simformer } from "./simformer/simformer.ts";
import type { StandaloneEstimator } from "./standalone.ts";

/** A line here makes an estimator available by name, and puts it through the conformance suite. */
export const ESTIMATORS = {
  mixture,
  autoregressive,
  coupling: coupling(spline),
  "coupling-affine": coupling(affine),
  diffusion: diffusion(deterministic(20)),
  "diffusion-ancestral": diffusion(ancestral(cosineSchedule(100))),
  gatsbi,
} satisfies Record<string, Estimator>;

/** The same for an estimator that fits and exports itself. */
export const STANDALONE_ESTIMATORS = { forest, simformer } satisfies Record<string, StandaloneEstimator>;

export const ESTIMATOR_NAMES = Object.keys({ ...ESTIMATORS, ...STANDALONE_ESTIMATORS });
export type HeadName = keyof typeof ESTIMATORS;
export type EstimatorName = HeadName | keyof typeof STANDALONE_ESTIMATORS;

export const hasDensity = (name: HeadName): boolean =>
  ESTIMATORS[name](new Weights(createGenerator(0)), { parameters: 1, summary: 1, capacity: "lean" }).logProb !==
  undefined;

export const findStandalone = (name: string): StandaloneEstimator | undefined =>
  new Map(Object.entries(STANDALONE_ESTIMATORS)).get(name);
