/**
 * Regression trees (Breiman, Friedman, Olshen and Stone 1984): each split most reduces the summed squared error. The
 * best split of any leaf is taken first, so a cap on leaves loses least.
 */
import { getColumn, type Rows, range } from "./rows.ts";
import { argMin, countBelow, largest } from "./statistics.ts";

/** As many as a byte can number. */
const BINS = 256;
/** A cut lies halfway across a gap this wide or more, so that an engine's rounding cannot send a value the other way. */
const LEAST_GAP = 1e-5;

/** Each feature as the index of its bin, which spares every split a sort. Bin k ends at `cuts[k]`. */
export interface Binned {
  readonly bins: readonly ArrayLike<number>[];
  readonly cuts: readonly ArrayLike<number>[];
}

export function binFeatures(features: Rows): Binned {
  const columns = range(features.width).map((j) => getColumn(features, j));
  const cuts = columns.map((column) => {
    const sorted = column.toSorted();
    const own: number[] = [];
    for (let i = 1, last = 0; i < sorted.length && own.length < BINS - 1; i++) {
      if (sorted[i] - sorted[i - 1] < LEAST_GAP || (i - last) * BINS < sorted.length) continue;
      own.push((sorted[i] + sorted[i - 1]) / 2);
      last = i;
    }
    return own;
  });
  return { cuts, bins: columns.map((column, j) => Uint8Array.from(column, (value) => countBelow(cuts[j], value))) };
}

/** A bin for every value, and a last one for NaN, so that a tree may cut anywhere. */
export function binExactly(features: Rows): Binned {
  const columns = range(features.width).map((j) => getColumn(features, j));
  const cuts = columns.map((column) => column.filter((value) => !Number.isNaN(value)).sort());
  const findBin = (value: number, j: number): number =>
    Number.isNaN(value) ? cuts[j].length : countBelow(cuts[j], value);
  return { cuts, bins: columns.map((column, j) => Uint32Array.from(column, (value) => findBin(value, j))) };
}

export interface TreeNode {
  /** Its rows, each as often as the sample has it. */
  readonly rows: Uint32Array;
  readonly mean: number;
  readonly depth: number;
  /** Rows up to `bin` go to node `below`, and the others to the node after it. */
  split?: { readonly feature: number; readonly bin: number; readonly below: number };
}

export type Tree = { readonly nodes: readonly TreeNode[] };

/** The values to predict, and for each row one or more `criteria` whose means a split should tell apart. */
export interface Targets {
  readonly values: Float32Array;
  readonly criteria: Float32Array;
}

export interface TreeOptions {
  readonly leastLeaf: number;
  readonly deepest: number;
  readonly mostLeaves?: number;
  /** The features that one split may use. Default: all. */
  chooseFeatures?(): readonly number[];
  /** How much a split of these rows must reduce their squared error. */
  leastGain(rows: Uint32Array): number;
}

/** Grows a tree on the rows of `sample`, which it reorders. The root is the first node. */
export function growTree(binned: Binned, targets: Targets, sample: Uint32Array, options: TreeOptions): TreeNode[] {
  const [{ bins, cuts }, { values, criteria }] = [binned, targets];
  const { leastLeaf, deepest, mostLeaves = Infinity, chooseFeatures = () => range(bins.length), leastGain } = options;
  const width = criteria.length / values.length;
  const counts = new Uint32Array(1 + largest(cuts.map(({ length }) => length)));
  const sums = new Float64Array(width * counts.length);
  const nodes: TreeNode[] = [];
  const splits: { node: TreeNode; feature: number; bin: number; gain: number }[] = [];

  function addNode(rows: Uint32Array, depth: number): void {
    const n = rows.length;
    const [means, below] = [new Float64Array(width), new Float64Array(width)];
    let sum = 0;
    for (let i = 0; i < n; i++) {
      sum += values[rows[i]];
      for (let k = 0; k < width; k++) means[k] += criteria[width * rows[i] + k] / n;
    }
    const node = { rows, depth, mean: sum / n };
    nodes.push(node);
    let best = { node, feature: 0, bin: 0, gain: 0 };
    for (const feature of n < 2 * leastLeaf ? [] : chooseFeatures()) {
      const column = bins[feature];
      for (let i = 0; i < n; i++) {
        const bin = column[rows[i]];
        for (let k = 0; k < width; k++) sums[width * bin + k] += criteria[width * rows[i] + k];
        counts[bin]++;
      }
      below.fill(0);
      // Each bin is emptied as it is read, ready for the next feature.
      for (let bin = 0, count = 0; count < n; bin++) {
        if (counts[bin] === 0) continue;
        count += counts[bin];
        counts[bin] = 0;
        let squares = 0;
        for (let k = 0; k < width; k++) {
          below[k] += sums[width * bin + k];
          sums[width * bin + k] = 0;
          const excess = below[k] - count * means[k];
          squares += excess * excess;
        }
        const gain = Math.min(count, n - count) < leastLeaf ? 0 : (squares * n) / (count * (n - count));
        if (gain > best.gain) best = { node, feature, bin, gain };
      }
    }
    if (depth < deepest && best.gain > leastGain(rows)) splits.push(best);
  }

  addNode(sample, 0);
  for (let leaves = 1; leaves < mostLeaves && splits.length > 0; leaves++) {
    const [{ node, feature, bin }] = splits.splice(splits.indexOf(argMin(splits, ({ gain }) => -gain)), 1);
    node.split = { feature, bin, below: nodes.length };
    const [{ rows }, column] = [node, bins[feature]];
    let cut = 0;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      if (column[row] > bin) continue;
      rows[i] = rows[cut];
      rows[cut++] = row;
    }
    for (const side of [rows.subarray(0, cut), rows.subarray(cut)]) addNode(side, node.depth + 1);
  }
  return nodes;
}

/** The leaf that a point falls in, given each of its features' bins. */
export function findLeaf({ nodes }: Tree, binAt: (feature: number) => number): TreeNode {
  let node = nodes[0];
  while (node.split) node = nodes[node.split.below + Number(binAt(node.split.feature) > node.split.bin)];
  return node;
}
