import type { Support } from "../../../problem/priors/prior.ts";
import type { Category, Interval, Summary } from "../answer.ts";
import type { Quantity } from "../quantities.ts";

/** What an estimator models in place of a parameter. */
export interface Bijection extends Pick<Support, "low" | "high" | "logarithmic"> {
  /**
   * `continuous` maps the interval onto the whole line. `dequantised` first spreads each whole number over its unit cell.
   * `index` gives each whole number in the interval a class of a softmax.
   */
  readonly mode: "continuous" | "dequantised" | "index";
}

/** What an answer says of one quantity. */
export type Estimate = { readonly summary: Summary; readonly interval: Interval } | { readonly category: Category };

/** All that depends on where a quantity lies. `sorted` is its reference draws, in ascending order, and an angle's are unwrapped first. */
export interface SupportKind {
  bijection(support: Support): Bijection;
  /** The conformal score: the least threshold at which the set holds `truth`. */
  score(sorted: Float32Array, truth: number, quantity: Quantity): number;
  conformal(quantity: Quantity, sorted: Float32Array, threshold: number, level: number): Estimate;
  /** From draws with weights that sum to 1. */
  credible(quantity: Quantity, draws: Float32Array, weights: Float64Array, level: number): Estimate;
}
