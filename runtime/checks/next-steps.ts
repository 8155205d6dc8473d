/**
 * What to try after a verdict other than `pass`, cheapest first. The library has no paths, so it names options. A server
 * and the command know more, and find these reasons again to reword them.
 */

import type { Answer } from "../answer/answer.ts";
import type { Opinion } from "./finding.ts";

const REFINE = "For a second opinion, give the problem and these data to posterity refine with --method";

const REASONS = {
  /** A likelihood is at hand. */
  exact: 'Ask again with correct: "exact", to correct the answer with the likelihood.',
  /** Only probing tells whether a simulator can be replayed, and `auto` still answers if it cannot. */
  replay: 'Ask again with correct: "auto", to correct the answer if the simulator can be replayed.',
  /** The exact tier would help, but the model was loaded without what it needs. */
  load: 'If the simulator can be replayed, loadModel(source, { problem }) lets correct: "auto" correct the answer.',
  supply: 'If you have a likelihood, loadModel(source, { problem, logLikelihood }) lets correct: "auto" use it.',
  repair: 'Ask again with correct: "repair", in case only some of the records are bad.',
  refine: `${REFINE} auto`,
  robust: `${REFINE} robust-snl`,
};

export type NextStep = keyof typeof REASONS;

export const describeStep = (step: NextStep): string => REASONS[step];

/** A reason that leaves the verdict alone. */
export const suggestStep = (step: NextStep): Opinion => ({ verdict: "pass", reason: REASONS[step] });

const STEPS = new Map(Object.entries(REASONS).map(([step, reason]) => [reason, step as NextStep]));

export const needsLoading = (step: NextStep): boolean => step === "load" || step === "supply";

/** Replaces each next step among an answer's reasons. One that gets no words is dropped. */
export function rewordSteps(answer: Answer, reword: (step: NextStep) => string | undefined): Answer {
  if (answer.validity.reasons.length === 0) return answer;
  const reasons = answer.validity.reasons.flatMap((reason) => {
    const step = STEPS.get(reason);
    return step ? (reword(step) ?? []) : reason;
  });
  return { ...answer, validity: { ...answer.validity, reasons } };
}
