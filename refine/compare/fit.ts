/**
 * Whether any of the problems produces data like the observation. If one does, the observation lies among its closest
 * runs, so its nearest run is no farther from it than those runs are from their own nearest neighbours.
 */

import { brief } from "../../numerics/values.ts";
import type { Verdict } from "../../runtime/answer/answer.ts";
import { createDistance, type DistanceName, type Samples, type Shared } from "./distances.ts";

export interface RejectionValidity {
  readonly verdict: Verdict;
  readonly checks: { readonly typicality: { readonly pValue: number } };
  readonly reasons: readonly string[];
}

/** How many of the closest runs the test compares, which makes its least p-value just under 0.01. */
export const NEIGHBOURS = 100;
/** The p-values at or below which the verdict is not `pass`. They are conservative, as the runs surround a sound observation. */
const ALARMS = { fail: 0.01, warn: 0.03 };

/** `nearest` is the observation's distance to the first of its `closest` runs. */
export function checkFit(name: DistanceName, nearest: number, closest: readonly Samples[]): RejectionValidity {
  const shared = closest.map((samples): Shared => samples.map(() => new Map()));
  const gaps = closest.map((own, i) => {
    const measure = createDistance(name, own);
    return Math.min(...closest.map((other, k) => (k === i ? Infinity : measure(other, shared[k]))));
  });
  const pValue = (1 + gaps.filter((gap) => gap >= nearest).length) / (1 + gaps.length);
  const checks = { typicality: { pValue } };
  if (pValue > ALARMS.warn) return { verdict: "pass", checks, reasons: [] };
  const reason =
    `None of the problems produced data like this observation (p = ${brief(pValue)}), so the probabilities only say ` +
    "which came closest. Check its units, widen the priors, or add a problem.";
  return { verdict: pValue > ALARMS.fail ? "warn" : "fail", checks, reasons: [reason] };
}
