import { autoregressive } from "./autoregressive.ts";
import { affine, spline } from "./bijections.ts";
import { coupling } from "./coupling.ts";
import { diffusion } from "./diffusion.ts";
import { ancestral, cosineSchedule, deterministic } from "./diffusion-samplers.ts";
import type { Estimator } from "./estimator.ts";
import { forest } from "./forest/forest.ts";
import { gatsbi } from "./gatsbi.ts";
import type { Learner } from "./learner.ts";
import { mixture } from "./mixture.ts";
import { simformer } from "./simformer/simformer.ts";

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
export const LEARNERS = { forest, simformer } satisfies Record<string, Learner>;

export type HeadName = keyof typeof ESTIMATORS;
export type EstimatorName = HeadName | keyof typeof LEARNERS;

export const hasDensity = (name: HeadName): boolean => !/^(diffusion|gatsbi)/.test(name);

export const learnerOf = (name: string): Learner | undefined => new Map(Object.entries(LEARNERS)).get(name);
