import { countBelow } from "../../../numerics/statistics.ts";
import type { Category } from "../answer.ts";
import type { SupportKind } from "./kind.ts";

const countShare = (sorted: Float32Array, index: number): number =>
  (countBelow(sorted, index + 0.5) - countBelow(sorted, index - 0.5)) / sorted.length;

function describe(labels: string[], shares: number[], level: number, isIn: (share: number) => boolean): Category {
  const probabilities = Object.fromEntries(labels.map((label, index) => [label, shares[index]]));
  return { labels: [...labels], probabilities, level, set: labels.filter((_, index) => isIn(shares[index])) };
}

/** One of some labels, stored as its index. Its score is the probability of the other labels. */
export const category: SupportKind = {
  bijection: (support) => ({ ...support, mode: "index" }),
  score: (sorted, truth) => 1 - countShare(sorted, truth),
  conformal({ labels = [] }, sorted, threshold, level) {
    const shares = labels.map((_, index) => countShare(sorted, index));
    // The likeliest is always in, so that the set is never empty.
    const most = Math.max(threshold, Math.fround(1 - Math.max(...shares)));
    return { category: describe(labels, shares, level, (share) => Math.fround(1 - share) <= most) };
  },
  credible({ labels = [] }, draws, weights, level) {
    const shares = labels.map((_, k) => weights.reduce((sum, weight, i) => sum + (draws[i] === k ? weight : 0), 0));
    // The fewest labels that hold `level` of the weight.
    const isIn = (share: number): boolean => shares.reduce((sum, p) => sum + (p > share ? p : 0), 0) < level;
    return { category: { ...describe(labels, shares, level, isIn), kind: "credible" } };
  },
};
