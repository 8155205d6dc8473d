import type { Schema } from "../problem/schema.ts";
import type { Validity } from "../runtime/answer/answer.ts";
import type { Method } from "./method.ts";
import { abc } from "./methods/abc.ts";
import { bolfi } from "./methods/bolfi.ts";
import { earlyRejection } from "./methods/early-rejection.ts";
import { neuralProposal } from "./methods/neural-proposal.ts";
import { robustSnl } from "./methods/robust-snl.ts";
import { summaryLikelihood } from "./methods/summary-likelihood.ts";
import { variational } from "./methods/variational.ts";

/** A line here makes a method available by name, and puts it through the conformance suite. */
export const METHODS = {
  abc,
  "early-rejection": earlyRejection,
  bolfi,
  "neural-proposal": neuralProposal,
  "robust-snl": robustSnl,
  "summary-likelihood": summaryLikelihood,
  variational,
} satisfies Record<string, Method>;

export type MethodName = keyof typeof METHODS;

/** Below this budget a Gaussian process is still cheap to fit, and a neural likelihood has little to learn from. */
const FEW_SIMULATIONS = 1000;

/** What `auto` runs, and why. A likelihood that failed its test counts as none. */
export function chooseMethod(
  schema: Schema,
  validity: Validity | undefined,
  simulations = Infinity,
  hasLikelihoodFailed = false,
): [MethodName, string] {
  if (validity?.checks.typicality.fields.length && simulations >= robustSnl.budget(1).least)
    return ["robust-snl", "the model finds the observation atypical"];
  if (!hasLikelihoodFailed && !variational.refusal?.(schema)) return ["variational", "the problem has a likelihood"];
  if (simulations < FEW_SIMULATIONS) return ["bolfi", "there are few simulations"];
  return ["neural-proposal", "the problem has no likelihood that can be used"];
}
