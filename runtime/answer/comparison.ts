import type { Block } from "../../numerics/rows.ts";
import type { Manifest } from "../bundle/manifest.ts";
import type { Comparison } from "./answer.ts";
import { evaluateDensity, type Posterior } from "./posterior.ts";

/** Uses the classifier's probabilities, which are finer than shares of draws, and divides their odds by the prior's. */
export async function compareProblems(
  { parameters: [{ labels = [] }], comparison: priors = [], provenance: { simulations: limit } }: Manifest,
  posterior: Posterior,
  context: Block,
): Promise<Comparison> {
  const logs = await evaluateDensity(posterior, context, [Float32Array.from(labels.keys())]);
  const byLabel = <T>(entry: (k: number) => T): Record<string, T> =>
    Object.fromEntries(labels.map((label, k) => [label, entry(k)]));
  // A classifier cannot learn odds that exceed the size of its training set.
  const factor = (a: number, b: number): number =>
    Math.max(1 / limit, Math.min(limit, (Math.exp(logs[a] - logs[b]) * priors[b]) / priors[a]));
  return {
    probabilities: byLabel((k) => Math.exp(logs[k])),
    bayesFactors: byLabel((a) => byLabel((b) => factor(a, b))),
    limit,
  };
}
