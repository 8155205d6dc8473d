import type { Answer } from "./answer.ts";
import type { Quantity } from "./quantities.ts";
import type { Estimate, SupportKind } from "./supports/kind.ts";
import { findSupportKind } from "./supports/registry.ts";

export type Estimates = Pick<Answer, "summary" | "intervals" | "categories" | "region">;

/** Sorts each quantity's estimate into the fields of an answer. */
export function collectEstimates(
  quantities: readonly Quantity[],
  estimate: (kind: SupportKind, j: number) => Estimate,
): Estimates {
  const all: Estimates = { summary: {}, intervals: {} };
  for (const [j, quantity] of quantities.entries()) {
    const own = estimate(findSupportKind(quantity), j);
    if ("category" in own) all.categories = { ...all.categories, [quantity.name]: own.category };
    else [all.summary[quantity.name], all.intervals[quantity.name]] = [own.summary, own.interval];
  }
  return all;
}

export const computeCredibleEstimates = (
  quantities: readonly Quantity[],
  columns: readonly Float32Array[],
  weights: Float64Array,
  level: number,
): Estimates => collectEstimates(quantities, (kind, j) => kind.credible(quantities[j], columns[j], weights, level));
