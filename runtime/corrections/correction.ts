import type { EncodedObservation } from "../answer/amortized.ts";
import type { Correction, Validity } from "../answer/answer.ts";
import type { Estimates } from "../answer/estimates.ts";
import type { ResolvedOptions } from "../answer/options.ts";
import type { Graphs, Posterior } from "../answer/posterior.ts";
import type { Calibration } from "../bundle/calibration.ts";
import type { Manifest } from "../bundle/manifest.ts";
import type { Findings, Judge } from "../checks/validity.ts";
import type { Engine, Session } from "../engines/engine.ts";

/** What a correction may use of its model. */
export interface ModelParts {
  readonly engine: Engine;
  readonly files: Graphs;
  readonly manifest: Manifest;
  readonly posterior: Posterior;
  readonly calibration: Calibration;
  readonly checks: Session;
  readonly judge: Judge;
}

export interface CorrectionRequest extends Readonly<Pick<ResolvedOptions, "draws" | "level" | "seed">> {
  readonly encoded: EncodedObservation;
  readonly findings: Findings;
}

/** Whatever is absent stays as in the plain answer. */
export interface Outcome {
  readonly correction: Correction;
  readonly posterior?: { readonly estimates: Estimates; readonly columns: readonly Float32Array[] };
  readonly validity?: Validity;
}

export interface Corrector {
  correct(request: CorrectionRequest): Promise<Outcome>;
  release(): Promise<void>;
}

/** The p-value at which a repair's alarm sounds, and so its rate on clean sets. */
export const ALARM_AT = 0.05;
/** Draws behind a repair's summaries and intervals. They have a seed of their own, so only the samples depend on the user's. */
export const REFERENCE_DRAWS = 4000;

export const PLAIN_GUARANTEE = "This is the plain answer, so its conformal sets keep their usual guarantee.";
