/** The trees of `runtime/answer/adaptive.ts`: how they are stored, and how one is grown. */
import { pickRows, type Rows } from "../../numerics/rows.ts";
import { computeMoments, largest } from "../../numerics/statistics.ts";
import { binExactly, growTree, type TreeNode } from "../../numerics/tree.ts";

export type Tree =
  "leaf" | { readonly feature: number; readonly cut: number; readonly below: Tree; readonly above: Tree };

export function encodeTree(tree: Tree): Float32Array {
  const splits: number[][] = [];
  let leaves = 0;
  function visit(node: Tree): number {
    if (node === "leaf") return ~leaves++;
    const index = splits.push([]) - 1;
    splits[index] = [node.feature, node.cut, visit(node.below), visit(node.above)];
    return index;
  }
  visit(tree);
  return Float32Array.from(splits.flat());
}

export const featureAt = ({ data, width }: Rows, row: number, feature: number): number => data[row * width + feature];

export function partition(features: Rows, rows: readonly number[], feature: number, cut: number): [number[], number[]] {
  const isBelow = (row: number): boolean => featureAt(features, row, feature) < cut;
  return [rows.filter(isBelow), rows.filter((row) => !isBelow(row))];
}

/** With fewer pairs, a leaf's upper quantile would rest on under a dozen. */
const LEAST_LEAF = 120;
/** The gain that a split needs, in variances, on top of 2 log(features) for the choice of a feature. */
const LEAST_GAIN = 8;

/** A regression tree that splits only where the gain is well past what the best of so many cuts gets by chance. */
export function growScoreTree(
  features: Rows,
  targets: Float32Array,
  rows: readonly number[],
  deepest: number,
  leastLeaf = LEAST_LEAF,
): Tree {
  const [own, values] = [pickRows(features, rows), Float32Array.from(rows, (row) => targets[row])];
  const leastGain = (members: Uint32Array): number =>
    (LEAST_GAIN + 2 * Math.log(features.width)) * computeMoments(Array.from(members, (row) => values[row])).sd ** 2;
  const options = { leastLeaf, deepest, leastGain };
  const nodes = growTree(binExactly(own), { values, criteria: values }, Uint32Array.from(rows.keys()), options);
  function nest({ split }: TreeNode): Tree {
    if (!split) return "leaf";
    const [below, above] = nodes.slice(split.below);
    const cut = -largest(Array.from(above.rows, (row) => -featureAt(own, row, split.feature)));
    return { feature: split.feature, cut, below: nest(below), above: nest(above) };
  }
  return nest(nodes[0]);
}
