import type { Block } from "../../numerics/rows.ts";
import type { Manifest } from "../bundle/manifest.ts";
import type { Comparison } from "./answer.ts";
import { logProbOfColumns, type Posterior } from "./posterior.ts";

/** The classifier's own probabilities, which are finer than the reference draws can show, and their odds less the prior's. */
export async function compareProblems(
  { parameters: [{ labels = [] }], comparison: priors = [], provenance: { simulations: limit } }: Manifest,
  posterior: Posterior,
  context: Block,
): Promise<Comparison> {
  const logs = await logProbOfColumns(posterior, context, [Float32Array.from(labels.keys())]);
  const each = <T>(entry: (k: number) => T): Record<string, T> =>
    Object.fromEntries(labels.map((label, k) => [label, entry(k)]));
  // No classifier can have learned odds that are longer than its training set.
  const factor = (a: number, b: number): number =>
    Math.max(1 / limit, Math.min(limit, (Math.exp(logs[a] - logs[b]) * priors[b]) / priors[a]));
  return { probabilities: each((k) => Math.exp(logs[k])), bayesFactors: each((a) => each((b) => factor(a, b))), limit };
}
