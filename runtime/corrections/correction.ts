import type { Estimates, Reading } from "../amortized.ts";
import type { Correction, Validity } from "../answer.ts";
import type { Calibration } from "../calibration.ts";
import type { Findings } from "../checks/validity.ts";
import type { Engine } from "../engine.ts";
import type { Manifest } from "../manifest.ts";
import type { Graphs, Posterior } from "../posterior.ts";

/** What a correction may use of its model. */
export interface Parts {
  readonly engine: Engine;
  readonly files: Graphs;
  readonly manifest: Manifest;
  readonly posterior: Posterior;
  readonly calibration: Calibration;
}

export interface Request {
  readonly reading: Reading;
  readonly findings: Findings;
  readonly draws: number;
  readonly level: number;
  readonly seed: number;
}

/** Whatever is absent stays as in the plain answer. */
export interface Outcome {
  readonly correction: Correction;
  readonly posterior?: { readonly estimates: Estimates; readonly columns: readonly Float32Array[] };
  readonly validity?: Validity;
}

export interface Corrector {
  correct(request: Request): Promise<Outcome>;
  release(): Promise<void>;
}

export const PLAIN_GUARANTEE = "This is the plain answer, so its conformal sets keep their usual guarantee.";
