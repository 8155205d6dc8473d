import type * as tf from "@tensorflow/tfjs";
import type { Rows } from "../../../numerics/rows.ts";
import type { Standardisers } from "../../../runtime/checks/typicality.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import type { Preprocessing } from "../../fit/preprocess/preprocess.ts";
import type { Reporter } from "../../progress.ts";

export interface TypicalityOptions {
  readonly engine: Engine;
  readonly preprocessing: Preprocessing;
  /** Stored observations that play no part in calibration. */
  readonly observations: Rows;
  /** Stored observations to their scaled gists. */
  estimateMoments(rows: Rows): Promise<Rows>;
  /** The most observations whose gists are affordable. */
  readonly mostEncoded?: number;
  readonly seed: number;
  readonly reporter: Reporter;
}

export interface TypicalityCheck {
  /** Digests [X, N] and scaled gists to a surprise and a residual for each value, and the log odds of a fault. */
  examine(statistics: tf.Tensor, moments: tf.Tensor): Record<"surprisal" | "residual" | "fault", tf.Tensor>;
  readonly standardisers: Standardisers;
  readonly whole: string[];
}
