import { autoregressive } from "./autoregressive.ts";
import { affine, spline } from "./bijections.ts";
import { coupling } from "./coupling.ts";
import { diffusion } from "./diffusion.ts";
import { ancestral, cosineSchedule, deterministic } from "./diffusion-samplers.ts";
import type { Estimator } from "./estimator.ts";
import { mixture } from "./mixture.ts";

/** A line here makes an estimator available by name, and puts it through the conformance suite. */
export const ESTIMATORS = {
  mixture,
  autoregressive,
  coupling: coupling(spline),
  "coupling-affine": coupling(affine),
  diffusion: diffusion(deterministic(20)),
  "diffusion-ancestral": diffusion(ancestral(cosineSchedule(100))),
} satisfies Record<string, Estimator>;

export type EstimatorName = keyof typeof ESTIMATORS;
