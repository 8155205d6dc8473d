import type { Earlier } from "../../problem/priors/prior.ts";
import type { Problem } from "../../problem/problem.ts";
import type { Values } from "../../problem/variables.ts";
import type { EncodedObservation } from "../answer/amortized.ts";
import type { Correction, Validity } from "../answer/answer.ts";
import type { Estimates } from "../answer/estimates.ts";
import type { ColumnDensity } from "../answer/mode.ts";
import type { ResolvedOptions } from "../answer/options.ts";
import type { Graphs, Posterior } from "../answer/posterior.ts";
import type { Calibration } from "../bundle/calibration.ts";
import type { Manifest } from "../bundle/manifest.ts";
import type { Findings, Judge } from "../checks/validity.ts";
import type { Engine, Session } from "../engines/engine.ts";

/** What a model may be given beside its bundle, which is only ever data. */
export interface ProblemOptions {
  /** The problem that the model was trained on, whose simulator the exact tier replays. */
  readonly problem?: Problem | undefined;
  /** Beside `problem`, in place of a replay: the log-likelihood at each of several parameter points. */
  readonly logLikelihood?:
    | ((points: readonly Earlier[], observation: Values) => ArrayLike<number> | Promise<ArrayLike<number>>)
    | undefined;
  /** Awaited every few hundred runs of the simulator, so that a server or a page can do other work. */
  readonly pause?: (() => Promise<void>) | undefined;
}

/** What a correction may use of its model. */
export interface ModelParts extends ProblemOptions {
  readonly engine: Engine;
  readonly files: Graphs;
  readonly manifest: Manifest;
  readonly posterior: Posterior;
  readonly calibration: Calibration;
  readonly checks: Session;
  readonly judge: Judge;
}

export interface CorrectionRequest
  extends Readonly<Pick<ResolvedOptions, "draws" | "level" | "seed" | "runs" | "correct">> {
  /** In the user's units, with each field whole under its own name. */
  readonly observation: Values;
  readonly encoded: EncodedObservation;
  readonly findings: Findings;
}

export interface Corrected {
  readonly estimates: Estimates;
  /** The draws that were asked for, as a column for each quantity. */
  readonly columns: readonly Float32Array[];
  /** Other draws, which do not depend on how many were asked for. */
  draw(count: number): Promise<Float32Array[]>;
  readonly logDensity?: ColumnDensity | undefined;
}

/** Whatever is absent stays as in the plain answer. */
export interface Outcome {
  readonly correction: Correction;
  readonly posterior?: Corrected;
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
