import type { Engine } from "../../runtime/engine.ts";
import type { Manifest } from "../../runtime/manifest.ts";
import type { Compiler } from "../fit/device.ts";
import type { Effort } from "../fit/effort.ts";
import type { Preprocessing } from "../preprocess/preprocess.ts";
import type { Design } from "../problem/design.ts";
import type { Reporter } from "../progress.ts";
import type { Pairs } from "../rows.ts";
import type { Checkpoints } from "../store/checkpoint.ts";

export interface Lesson {
  readonly engine: Engine;
  readonly compile?: Compiler | undefined;
  readonly design: Design;
  readonly preprocessing: Preprocessing;
  readonly pairs: Pairs;
  readonly effort: Effort;
  readonly seed: number;
  readonly checkpoints?: Checkpoints | undefined;
  readonly reporter: Reporter;
}

/** A fitted estimator, as its graphs and what the manifest says of them. */
export interface Learned {
  readonly graphs: Readonly<Record<string, Uint8Array>>;
  readonly name: string;
  readonly noise: number;
  readonly passes: number;
  readonly capabilities: Omit<Manifest["estimator"]["capabilities"], "gaps">;
  readonly emulator?: Manifest["emulator"];
  /** Multiplications for each observation, where the encoder is dear. */
  readonly encoderCost?: number | undefined;
  readonly provenance: Pick<
    Manifest["provenance"],
    "steps" | "weights" | "validationLoss" | "network" | "forest" | "scoring"
  >;
}

/** An estimator that is no head on the shared encoder, and so fits and exports itself. */
export interface Learner {
  /** Refuses a design that it cannot take. */
  accept(design: Design): void;
  /** Every observed value may be missing. It is taught on whole simulations, and hides values by itself. */
  readonly fillsGaps?: boolean;
  /** Its draws are so dear that calibration takes as few as it can. */
  readonly isSlow?: boolean;
  learn(lesson: Lesson): Promise<Learned>;
}
