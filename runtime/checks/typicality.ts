/**
 * Could the simulator have produced this observation?
 *
 * The checks graph says how surprising each observed value is, given the values before it, and how much the whole
 * resembles a common fault. The total surprise notices many small departures, and the peak one large one. The largest
 * of the three scores gets a conformal p-value.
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
  /** For each value of the digest. */
  readonly surprisal: Float32Array;
  /** For each value, how many standard deviations it lies from what the fitted parameters predict. */
  readonly residual: Float32Array;
  /** The log odds of a fault. */
  readonly fault: number;
}

const WARN_AT = 0.02;
const FAIL_AT = 0.002;
/** A field or a value is named where it has this share of the blame of the worst. */
const BLAMED = 0.4;

export function typicalityScore(
  { surprisal, fault }: Omit<Evidence, "residual">,
  standardisers: Standardisers,
): number {
  let total = 0;
  let peak = -Infinity;
  for (const value of surprisal) {
    total += value;
    peak = Math.max(peak, value);
  }
  const raw = { total, peak, fault };
  const scaled = (key: keyof Standardisers): number =>
    (raw[key] - standardisers[key].centre) / standardisers[key].scale;
  return Math.max(scaled("total"), scaled("peak"), scaled("fault"));
}

function worstOf(blames: Iterable<[string, number]>): string[] {
  const ranked = [...blames].sort(([, a], [, b]) => b - a);
  return ranked.filter(([, blame], i) => i === 0 || blame > BLAMED * ranked[0][1]).map(([name]) => name);
}

function culprits(
  { surprisal, residual }: Evidence,
  sources: readonly Statistic[],
): Record<"fields" | "values", string[]> {
  // Less what a sound value often reaches, so that a long vector is not blamed for its length.
  // A residual counts as under Student's t, since one bad value misleads the fit and so inflates the others'.
  const blames = sources.map(
    (_, j) => Math.min(1e4, Math.max(surprisal[j], 4.5 * Math.log1p(residual[j] ** 2 / 8))) - 2,
  );
  const byField = new Map<string, number>();
  for (const [j, { field }] of sources.entries())
    byField.set(field, (byField.get(field) ?? 0) + (blames[j] > 30 ? blames[j] : Math.log1p(Math.exp(blames[j]))) ** 2);
  const fields = worstOf([...byField].map(([field, squares]) => [field, Math.sqrt(squares)]));
  const values = sources.flatMap(({ name, field }, j): [string, number][] =>
    fields.includes(field) ? [[name, blames[j] + 2]] : [],
  );
  return { fields, values: worstOf(values) };
}

export function judgeTypicality(
  evidence: Evidence,
  standardisers: Standardisers,
  scores: Float32Array,
  sources: readonly Statistic[],
): Finding<Validity["checks"]["typicality"]> {
  const score = typicalityScore(evidence, standardisers);
  const p = pValue(scores, score);
  // A small calibration set cannot give a small p-value, but a score far past all of it still fails.
  const isFarOut = !(score <= 2 * Math.max(1, scores[scores.length - 1]));
  if (p > WARN_AT && !isFarOut) return { figures: { pValue: p, fields: [] }, verdict: "pass" };
  const { fields, values } = culprits(evidence, sources);
  const verdict = p <= FAIL_AT || isFarOut ? "fail" : "warn";
  const detail = values.join() === fields.join() ? "" : ` The most surprising: ${listNames(values, 5)}.`;
  const reason =
    `The simulator ${verdict === "fail" ? "almost never" : "rarely"} produces ${listNames(fields, 5)} like this ` +
    `(p = ${brief(p)}), so the intervals may not cover.${detail} ` +
    "Check the units and the instrument; if the data are right, widen the prior or mend the simulator, and retrain.";
  return { figures: { pValue: p, fields }, verdict, reason };
}
