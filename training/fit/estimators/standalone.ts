import type { Pairs } from "../../../numerics/rows.ts";
import type { Schema } from "../../../problem/schema.ts";
import type { Manifest } from "../../../runtime/bundle/manifest.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import type { Reporter } from "../../progress.ts";
import type { Effort } from "../effort.ts";
import type { Checkpoints } from "../optimise/checkpoint.ts";
import type { Compiler } from "../optimise/device.ts";
import type { Preprocessing } from "../preprocess/preprocess.ts";

export interface FitInputs {
  readonly engine: Engine;
  readonly compile?: Compiler | undefined;
  readonly schema: Schema;
  readonly preprocessing: Preprocessing;
  readonly pairs: Pairs;
  readonly effort: Effort;
  readonly seed: number;
  readonly checkpoints?: Checkpoints | undefined;
  readonly reporter: Reporter;
}

/** A fitted estimator, as its graphs and what the manifest says of them. */
export interface FittedEstimator {
  readonly graphs: Readonly<Record<string, Uint8Array>>;
  readonly name: string;
  readonly noise: number;
  readonly passes: number;
  readonly capabilities: Omit<Manifest["estimator"]["capabilities"], "gaps">;
  /** Multiplications for each observation, where the encoder is costly. */
  readonly encoderCost?: number | undefined;
  readonly provenance: Pick<
    Manifest["provenance"],
    "steps" | "weights" | "validationLoss" | "network" | "forest" | "scoring"
  >;
}

/** An estimator that is not a head on the shared encoder, and so fits and exports itself. */
export interface StandaloneEstimator {
  /** Refuses a schema that it cannot take. */
  accept(schema: Schema): void;
  /** Every observed value may be missing. It is trained on whole simulations, and hides values by itself. */
  readonly fillsGaps?: boolean;
  /** Its draws are so costly that calibration takes as few as it can. */
  readonly isSlow?: boolean;
  fit(inputs: FitInputs): Promise<FittedEstimator>;
}
