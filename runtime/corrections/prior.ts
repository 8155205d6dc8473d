/** A new prior without retraining. */

import { InputError } from "../../problem/errors.ts";
import type { NewPrior, PriorAccount } from "../answer/answer.ts";
import type { Opinion } from "../checks/finding.ts";
import type { Corrected, CorrectionRequest, ModelParts } from "./correction.ts";

export interface Reweighted {
  readonly posterior: Corrected;
  readonly account: PriorAccount;
  readonly opinions: readonly Opinion[];
}

/** `base` is the posterior under the trained prior: the network's, or a correction's. */
export async function applyPrior(
  _parts: ModelParts,
  _request: Pick<CorrectionRequest, "draws" | "level" | "seed" | "encoded">,
  _base: Pick<Corrected, "draw" | "logDensity">,
  _prior: NewPrior,
): Promise<Reweighted> {
  throw new InputError("prior", '"prior" is not supported yet.');
}
