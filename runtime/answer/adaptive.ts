/**
 * Locally adaptive conformal thresholds, after CP4SBI (arXiv 2508.17077).
 *
 * A learned tree gives each kind of observation a centre and a scale for its score. The rescaled scores are then
 * grouped by the size of the data and the width of the posterior, and each group has a threshold of its own. So the
 * tree adapts, and coverage is guaranteed within each group.
 */
import { conformalQuantile } from "./conformal.ts";

/** The calibration of one conformal set: an interval, a category's set or the joint region. */
export interface SetCalibration {
  readonly tree: Float32Array;
  /** A centre and a scale for each leaf of `tree`. */
  readonly standardisers: Float32Array;
  /** A tree whose leaves are the groups. */
  readonly grouping: Float32Array;
  /** Each group's rescaled scores, in ascending order. */
  readonly groups: readonly Float32Array[];
}

/** A level that leaves fewer scores than this above it in some group is calibrated on all groups together. */
const LEAST_ABOVE = 4;

/**
 * A tree is four numbers per split: a feature, a cut, and the next node below the cut and at or above it. A node is a
 * later split's index, or the bitwise complement of a leaf's. A tree with no splits is leaf 0.
 */
export function findLeaf(tree: ArrayLike<number>, features: Float32Array): number {
  let at = tree.length > 0 ? 0 : ~0;
  for (let depth = 0; at >= 0 && depth < tree.length; depth++)
    at = tree[4 * at + (features[tree[4 * at]] < tree[4 * at + 1] ? 2 : 3)];
  return ~at;
}

const pooled = new WeakMap<SetCalibration, Float32Array>();

function poolScores(set: SetCalibration): Float32Array {
  const scores = pooled.get(set) ?? Float32Array.from(set.groups.flatMap((group) => [...group])).sort();
  pooled.set(set, scores);
  return scores;
}

/** The largest score that belongs in the set at `level`, for an observation at `features`. */
export function computeThreshold(set: SetCalibration, features: Float32Array, level: number): number {
  const highest = 1 - LEAST_ABOVE / (Math.min(...set.groups.map(({ length }) => length)) + 1);
  const own = conformalQuantile(set.groups[findLeaf(set.grouping, features)], Math.min(level, highest));
  // The group's own last threshold is a floor for the pooled ones, so that sets stay nested across levels.
  const score = level > highest ? Math.max(own, conformalQuantile(poolScores(set), level)) : own;
  const leaf = findLeaf(set.tree, features);
  return set.standardisers[2 * leaf] + set.standardisers[2 * leaf + 1] * score;
}
