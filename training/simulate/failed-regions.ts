/** Finds where failed runs cut the prior: the leaves of a tree in which runs fail far more often than elsewhere. */

import { getRow, type Rows } from "../../numerics/rows.ts";
import { computeMean } from "../../numerics/statistics.ts";
import { binExactly, growTree, type TreeNode } from "../../numerics/tree.ts";
import type { FailedRegion } from "../../runtime/checks/failures.ts";

/** Enough leaves to follow a slanting edge in steps, and few enough to test at each answer. */
const TREE = { leastLeaf: 5, deepest: 12, mostLeaves: 48 };
/** A leaf is a region where its runs work at most this often, relative to elsewhere. Less thinning moves no answer far. */
const MOST_SURVIVAL = 2 / 3;
/** "Elsewhere" is the best leaves that hold this share of the runs that worked. */
const BACKGROUND = 0.25;
/** A χ² must pass twice the log of the number of cuts by this much, which chance does about once in a thousand trees. */
const MARGIN = 10;

/** The G statistic of a leaf's failures, against a share of `expected`. */
function computeDeviance({ rows, mean }: TreeNode, expected: number): number {
  const term = (share: number, against: number): number => (share > 0 ? share * Math.log(share / against) : 0);
  return 2 * rows.length * (term(mean, expected) + term(1 - mean, 1 - expected));
}

function estimateBackground(leaves: readonly TreeNode[]): number {
  const countWorked = ({ rows, mean }: TreeNode): number => rows.length * (1 - mean);
  const wanted = BACKGROUND * leaves.reduce((sum, leaf) => sum + countWorked(leaf), 0);
  let [runs, worked] = [0, 0];
  for (const leaf of leaves.toSorted((a, b) => a.mean - b.mean)) {
    if (worked >= wanted) break;
    runs += leaf.rows.length;
    worked += countWorked(leaf);
  }
  // Laplace's rule, which is never 0.
  return (runs - worked + 1) / (runs + 2);
}

/** `hasFailed` is 1 or 0 for each row of `theta`. The region with the most failures comes first. */
export function findFailedRegions(theta: Rows, hasFailed: Float32Array): FailedRegion[] {
  const critical = 2 * Math.log(theta.count * theta.width) + MARGIN;
  const leastGain = (rows: Uint32Array): number => {
    const share = computeMean(Float32Array.from(rows, (row) => hasFailed[row]));
    return share > 0 && share < 1 ? critical * share * (1 - share) : Infinity;
  };
  const binned = binExactly(theta);
  const targets = { values: hasFailed, criteria: hasFailed };
  const nodes = growTree(binned, targets, Uint32Array.from(hasFailed.keys()), { ...TREE, leastGain });
  const open = Array<number | null>(theta.width).fill(null);
  const boxes = [{ low: open, high: open }];
  for (const [i, { split }] of nodes.entries()) {
    if (!split) continue;
    const { feature, bin, below } = split;
    const last = binned.cuts[feature][bin];
    const next = nodes[below + 1].rows.reduce((least, row) => Math.min(least, getRow(theta, row)[feature]), Infinity);
    const { low, high } = boxes[i];
    boxes[below] = { low, high: high.with(feature, (last + next) / 2) };
    boxes[below + 1] = { low: low.with(feature, (last + next) / 2), high };
  }
  const leaves = nodes.filter(({ split }) => !split);
  const background = estimateBackground(leaves);
  return leaves
    .filter((leaf) => 1 - leaf.mean <= MOST_SURVIVAL * (1 - background) && computeDeviance(leaf, background) > critical)
    .sort((a, b) => b.mean * b.rows.length - a.mean * a.rows.length)
    .map((leaf) => ({ share: Number(leaf.mean.toFixed(3)), ...boxes[nodes.indexOf(leaf)] }));
}
