import type { Verdict } from "../answer.ts";

/** What one check concludes about one observation. A verdict other than `pass` comes with its reason. */
export interface Finding<Figures> {
  readonly figures: Figures;
  readonly verdict: Verdict;
  readonly reason?: string;
}

export function worstVerdict(verdicts: readonly Verdict[]): Verdict {
  return (["fail", "warn"] as const).find((verdict) => verdicts.includes(verdict)) ?? "pass";
}

export const brief = (value: number): number => Number(value.toPrecision(2));
