/**
 * Conformal sets where rows share their parameters, so that only the clusters are exchangeable. Of K clusters' pooled
 * scores, the threshold at level p is the p(K + 1)/K quantile, and is infinite if that exceeds 1.
 */
import type { SetCalibration } from "../../runtime/answer/adaptive.ts";

/** Keeps a `share` of the sorted scores, one for each cluster, on which the usual ⌈(K + 1)p⌉ rule gives that threshold. */
export function thinScores(set: SetCalibration, share: number): SetCalibration {
  const groups = set.groups.map((scores) => {
    const count = Math.ceil(share * scores.length - 1e-9);
    return new Float32Array(count).map((_, k) => scores[Math.ceil(((k + 1) * scores.length) / count) - 1]);
  });
  return { ...set, groups };
}
