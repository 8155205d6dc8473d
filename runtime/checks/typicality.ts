/**
 * Could the simulator have produced this observation?
 *
 * The checks graph gives the surprisal of each observed value, given the values before it, and how much the whole
 * resembles a common fault. The total surprisal detects many small departures, and the peak one large one. The
 * largest of the three scores gets a conformal p-value.
 */

import { brief, listNames } from "../../numerics/values.ts";
import type { Statistic } from "../../problem/observation.ts";
import type { Validity } from "../answer/answer.ts";
import { pValue } from "../answer/conformal.ts";
import type { Manifest } from "../bundle/manifest.ts";
import type { Finding } from "./finding.ts";

export type Standardisers = Manifest["calibration"]["typicality"];

/** The checks graph's view of one observation. */
export interface Evidence {
  /** For each summary statistic. */
  readonly surprisal: Float32Array;
  /** For each value, how many standard deviations it lies from what the fitted parameters predict. */
  readonly residual: Float32Array;
  /** The log odds of a fault. */
  readonly fault: number;
}

/** The p-values that warn and fail, and so also the rates of false alarms. */
const WARN_AT = 0.02;
const FAIL_AT = 0.002;
/** A field or a value is named where it has this share of the blame of the worst. */
const BLAMED = 0.4;
/** A sound value often has this surprisal. It is subtracted, so that a long vector is not blamed for its length. */
const USUAL_SURPRISAL = 2;
/** A cap, which keeps sums of squared blames finite. */
const MOST_SURPRISAL = 1e4;
/** Residuals are scored under Student's t, since one bad value misleads the fit and so inflates the others'. */
const T_DEGREES = 8;

/** Past 30, the softplus is x to within 1e-13, and exp might overflow. */
const softplus = (x: number): number => (x > 30 ? x : Math.log1p(Math.exp(x)));

export function scoreTypicality({ surprisal, fault }: Omit<Evidence, "residual">, scales: Standardisers): number {
  let total = 0;
  let peak = -Infinity;
  for (const value of surprisal) {
    total += value;
    peak = Math.max(peak, value);
  }
  const standardise = (value: number, { centre, scale }: Standardisers["total"]): number => (value - centre) / scale;
  return Math.max(standardise(total, scales.total), standardise(peak, scales.peak), standardise(fault, scales.fault));
}

function selectWorst(blames: Iterable<[string, number]>): string[] {
  const ranked = [...blames].sort(([, a], [, b]) => b - a);
  return ranked.filter(([, blame], i) => i === 0 || blame > BLAMED * ranked[0][1]).map(([name]) => name);
}

/** The fields to blame, and the values to blame within them. */
function assignBlame({ surprisal, residual }: Evidence, sources: readonly Statistic[]): [string[], string[]] {
  const blames = sources.map((_, j) => {
    const misfit = ((T_DEGREES + 1) / 2) * Math.log1p(residual[j] ** 2 / T_DEGREES);
    return Math.min(MOST_SURPRISAL, Math.max(surprisal[j], misfit)) - USUAL_SURPRISAL;
  });
  const byField = new Map<string, number>();
  for (const [j, { field }] of sources.entries())
    byField.set(field, (byField.get(field) ?? 0) + softplus(blames[j]) ** 2);
  const fields = selectWorst([...byField].map(([field, squares]) => [field, Math.sqrt(squares)]));
  const values = sources.flatMap(({ name, field }, j): [string, number][] =>
    fields.includes(field) ? [[name, blames[j] + USUAL_SURPRISAL]] : [],
  );
  return [fields, selectWorst(values)];
}

export function judgeTypicality(
  evidence: Evidence,
  standardisers: Standardisers,
  scores: Float32Array,
  sources: readonly Statistic[],
): Finding<Validity["checks"]["typicality"]> {
  const score = scoreTypicality(evidence, standardisers);
  const p = pValue(scores, score);
  // A small calibration set cannot give a small p-value, but twice its largest score still fails.
  const isFarOut = !(score <= 2 * Math.max(1, scores[scores.length - 1]));
  if (p > WARN_AT && !isFarOut) return { figures: { pValue: p, fields: [] }, verdict: "pass" };
  const [fields, values] = assignBlame(evidence, sources);
  const verdict = p <= FAIL_AT || isFarOut ? "fail" : "warn";
  const detail = values.join() === fields.join() ? "" : ` The most surprising: ${listNames(values, 5)}.`;
  const reason =
    `The simulator ${verdict === "fail" ? "almost never" : "rarely"} produces ${listNames(fields, 5)} like this ` +
    `(p = ${brief(p)}), so the intervals may not cover.${detail} ` +
    "Check the units and the instrument; if the data are right, widen the prior or mend the simulator, and retrain.";
  return { figures: { pValue: p, fields }, verdict, reason };
}
