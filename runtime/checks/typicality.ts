/**
 * Could the simulator have produced this observation?
 *
 * The checks graph says how surprising each observed value is, given the values before it. Their total notices many
 * small departures, their peak notices one large one, and the larger of the two gets a conformal p-value.
 */
import { pValue } from "../conformal.ts";
import { listNames } from "../errors.ts";
import type { Manifest } from "../manifest.ts";
import { brief, type Finding } from "./finding.ts";

export type Rulers = Manifest["calibration"]["typicality"];

const WARN_AT = 0.01;
const FAIL_AT = 0.002;

export function totalAndPeak(surprise: Float32Array): { total: number; peak: number } {
  let total = 0;
  let peak = -Infinity;
  for (const value of surprise) {
    total += value;
    peak = Math.max(peak, value);
  }
  return { total, peak };
}

export function typicalityScore(surprise: Float32Array, rulers: Rulers): number {
  const { total, peak } = totalAndPeak(surprise);
  return Math.max((total - rulers.total.centre) / rulers.total.scale, (peak - rulers.peak.centre) / rulers.peak.scale);
}

export function judgeTypicality(
  surprise: Float32Array,
  rulers: Rulers,
  scores: Float32Array,
  names: readonly string[],
): Finding<{ pValue: number }> {
  const score = typicalityScore(surprise, rulers);
  const p = pValue(scores, score);
  const figures = { pValue: p };
  // A small calibration set cannot give a small p-value, but a score far past all of it still fails.
  const isFarOut = !(score <= 2 * Math.max(1, scores[scores.length - 1]));
  if (p > WARN_AT && !isFarOut) return { figures, verdict: "pass" };
  const { peak } = totalAndPeak(surprise);
  const culprits = names.filter((_, i) => !(surprise[i] < peak - Math.abs(peak) / 2));
  const verdict = p <= FAIL_AT || isFarOut ? "fail" : "warn";
  const reason =
    `The simulator ${verdict === "fail" ? "almost never" : "rarely"} produces an observation like this ` +
    `(p = ${brief(p)}), so the intervals may not cover. The most surprising: ${listNames(culprits, 5)}. ` +
    "Check the units and the instrument; if the data are right, widen the prior or mend the simulator, and retrain.";
  return { figures, verdict, reason };
}
