import type { Verdict } from "../answer/answer.ts";

/** A verdict other than `pass` comes with its reason. */
export interface Opinion {
  readonly verdict: Verdict;
  readonly reason?: string | undefined;
}

/** What one check concludes about one observation. */
export interface Finding<Figures> extends Opinion {
  readonly figures: Figures;
}

/** Keeps a finding's figures but drops its objection, once a correction has dealt with that. */
export const waive = <F>({ figures }: Finding<F>): Finding<F> => ({ figures, verdict: "pass" });

/** The worst of the verdicts, and all of the reasons. */
export function combineOpinions(opinions: readonly Opinion[]): { verdict: Verdict; reasons: string[] } {
  return {
    verdict: (["fail", "warn"] as const).find((worst) => opinions.some(({ verdict }) => verdict === worst)) ?? "pass",
    reasons: opinions.flatMap(({ reason }) => reason ?? []),
  };
}
