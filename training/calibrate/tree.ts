/** The trees of `runtime/adaptive.ts`: how they are stored, and how one is grown. */
import { type Rows, range } from "../rows.ts";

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

export function partition(places: Rows, rows: readonly number[], feature: number, cut: number): [number[], number[]] {
  const isBelow = (row: number): boolean => featureAt(places, row, feature) < cut;
  return [rows.filter(isBelow), rows.filter((row) => !isBelow(row))];
}

const LEAST_LEAF = 120;

/** The cut that most reduces the squared error of `targets`, with its gain in units of their variance. */
function bestCut(places: Rows, targets: Float32Array, rows: readonly number[], feature: number): [number, number] {
  const valueIn = (row: number): number => featureAt(places, row, feature);
  const order = rows.filter((row) => !Number.isNaN(valueIn(row))).sort((a, b) => valueIn(a) - valueIn(b));
  const n = order.length;
  const mean = order.reduce((sum, row) => sum + targets[row], 0) / n;
  const variance = order.reduce((sum, row) => sum + (targets[row] - mean) ** 2, 0) / n;
  let best: [number, number] = [0, 0];
  for (let i = 1, below = 0; i <= n - LEAST_LEAF; i++) {
    below += targets[order[i - 1]] - mean;
    const gain = (below * below * n) / (i * (n - i) * variance);
    if (i >= LEAST_LEAF && gain > best[1] && valueIn(order[i]) > valueIn(order[i - 1]))
      best = [valueIn(order[i]), gain];
  }
  return best;
}

/** A regression tree that splits only where the gain is well past what the best of so many cuts gets by chance. */
export function growTree(places: Rows, targets: Float32Array, rows: readonly number[], depth: number): Tree {
  if (depth === 0 || rows.length < 2 * LEAST_LEAF) return "leaf";
  const cuts = range(places.width).map((feature) => bestCut(places, targets, rows, feature));
  const feature = cuts.reduce((best, [, gain], j) => (gain > cuts[best][1] ? j : best), 0);
  const [cut, gain] = cuts[feature];
  if (!(gain > 8 + 2 * Math.log(places.width))) return "leaf";
  const [below, above] = partition(places, rows, feature, cut).map((side) =>
    growTree(places, targets, side, depth - 1),
  );
  return { feature, cut, below, above };
}
