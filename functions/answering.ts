/** Answers the rows of one request, which share its limit on the simulator's runs. */

import type { Values } from "../problem/variables.ts";
import type { Answer, InferOptions } from "../runtime/answer/answer.ts";
import { describeStep, needsLoading, rewordSteps } from "../runtime/checks/next-steps.ts";
import type { ModelLimits } from "../runtime/http/wire.ts";
import type { Model } from "../runtime/model.ts";

/** An `InputError` in one of these is no fault of a row, and refuses the whole request. */
export const OPTION_FIELDS = ["correct", "mode", "predictive", "prior"];

const countRuns = ({ correction, predictiveMethod }: Answer): number =>
  (correction && "runs" in correction ? correction.runs : 0) + (predictiveMethod?.runs ?? 0);

/** Each row may spend what the earlier ones left, since with `auto` most spend nothing and a few need thousands. */
export function createAnswerer(
  model: Model,
  limits: ModelLimits,
  rows: number,
  options: InferOptions,
): (observation: Values) => Promise<Answer> {
  let [left, later] = [limits.runs, rows];
  return async (observation) => {
    // An answer must be allowed one run at least, so one is kept for each later row.
    const runs = Math.max(1, Math.min(options.runs ?? Infinity, left - --later));
    const answer = await model.infer(observation, { ...options, runs });
    left -= countRuns(answer);
    // A client cannot load the model in another way.
    return rewordSteps(answer, (step) => (needsLoading(step) ? undefined : describeStep(step)));
  };
}
