/** One regression tree on a bootstrap sample, with its best split taken first, so that a cap on leaves costs least. */
import { legendre } from "../../../runtime/checks/local.ts";
import { countBelow } from "../../../runtime/conformal.ts";
import type { Generator } from "../../../runtime/generator.ts";
import { columnOf, type Rows, range } from "../../rows.ts";

const BINS = 256;
const LEAST_LEAF = 10;

/** Each feature as the index of its bin, which spares every split a sort. Bin k ends at `cuts[k]`. */
export interface Binned {
  readonly bins: readonly Uint8Array[];
  readonly cuts: readonly (readonly number[])[];
}

export function binFeatures(features: Rows): Binned {
  const columns = range(features.width).map((j) => columnOf(features, j));
  const cuts = columns.map((column) => {
    const sorted = column.toSorted();
    const own: number[] = [];
    for (let i = 1, last = 0; i < sorted.length && own.length < BINS - 1; i++) {
      // Halfway across a real gap, so that an engine's rounding cannot send a whole number the other way.
      if (sorted[i] - sorted[i - 1] < 1e-5 || (i - last) * BINS < sorted.length) continue;
      own.push((sorted[i] + sorted[i - 1]) / 2);
      last = i;
    }
    return own;
  });
  return { cuts, bins: columns.map((column, j) => Uint8Array.from(column, (value) => countBelow(cuts[j], value))) };
}

export interface TreeNode {
  /** Its rows, each as often as the bootstrap drew it. */
  readonly rows: Uint32Array;
  readonly mean: number;
  readonly depth: number;
  /** Rows up to `bin` go to node `below`, and the others to the node after it. */
  split?: { readonly feature: number; readonly bin: number; readonly below: number };
}

export interface Tree {
  readonly nodes: readonly TreeNode[];
  /** The rows that the bootstrap left out. */
  readonly outOfBag: readonly number[];
}

interface Offer {
  readonly node: TreeNode;
  readonly feature: number;
  readonly bin: number;
  readonly gain: number;
}

/** A quantity's values, and for each row the `SHAPES` numbers whose means a split should tell apart. */
export interface Targets {
  readonly values: Float32Array;
  readonly shapes: Float32Array;
}

const SHAPES = 4;

/** The value itself, and then polynomials of its rank, without which a tree is blind to a change of width or of modes. */
export function targetsOf(values: Float32Array): Targets {
  const sorted = values.toSorted();
  const shapes = new Float32Array(SHAPES * values.length);
  for (const [row, value] of values.entries()) {
    const [, second, third, fourth] = legendre((countBelow(sorted, value) + 0.5) / values.length);
    shapes.set([value, 0.5 * second, 0.35 * third, 0.35 * fourth], SHAPES * row);
  }
  return { values, shapes };
}

const [sums, counts] = [new Float64Array(SHAPES * BINS), new Uint32Array(BINS)];

/** The split that most reduces the squared error, among a random third of the features. */
function bestOffer(node: TreeNode, { bins }: Binned, { shapes }: Targets, generator: Generator): Offer {
  const { rows } = node;
  const n = rows.length;
  const [means, below] = [new Float64Array(SHAPES), new Float64Array(SHAPES)];
  for (let i = 0; i < n; i++) for (let k = 0; k < SHAPES; k++) means[k] += shapes[SHAPES * rows[i] + k] / n;
  let best: Offer = { node, feature: 0, bin: 0, gain: 0 };
  let wanted = n < 2 * LEAST_LEAF ? 0 : Math.max(Math.min(2, bins.length), Math.round(bins.length / 3));
  for (let feature = 0; wanted > 0; feature++) {
    if (generator.uniform() * (bins.length - feature) > wanted) continue;
    wanted--;
    const column = bins[feature];
    for (let i = 0; i < n; i++) {
      const bin = column[rows[i]];
      for (let k = 0; k < SHAPES; k++) sums[SHAPES * bin + k] += shapes[SHAPES * rows[i] + k];
      counts[bin]++;
    }
    below.fill(0);
    // Each bin is emptied as it is read, ready for the next feature.
    for (let bin = 0, count = 0; count < n; bin++) {
      if (counts[bin] === 0) continue;
      count += counts[bin];
      counts[bin] = 0;
      let squares = 0;
      for (let k = 0; k < SHAPES; k++) {
        below[k] += sums[SHAPES * bin + k];
        sums[SHAPES * bin + k] = 0;
        const excess = below[k] - count * means[k];
        squares += excess * excess;
      }
      const gain = Math.min(count, n - count) < LEAST_LEAF ? 0 : (squares * n) / (count * (n - count));
      if (gain > best.gain) best = { node, feature, bin, gain };
    }
  }
  return best;
}

/** A served graph takes one step for each level. */
const DEEPEST = 24;

export function growTree(binned: Binned, targets: Targets, mostLeaves: number, generator: Generator): Tree {
  const { values } = targets;
  const nodes: TreeNode[] = [];
  const offers: Offer[] = [];
  function add(rows: Uint32Array, depth: number): void {
    let sum = 0;
    for (let i = 0; i < rows.length; i++) sum += values[rows[i]];
    const node = { rows, depth, mean: sum / rows.length };
    nodes.push(node);
    const offer = bestOffer(node, binned, targets, generator);
    if (offer.gain > 1e-9 && depth < DEEPEST) offers.push(offer);
  }
  const sample = new Uint32Array(values.length).map(() => Math.floor(generator.uniform() * values.length));
  add(sample, 0);
  for (let leaves = 1; leaves < mostLeaves && offers.length > 0; leaves++) {
    const first = offers.reduce((best, { gain }, i) => (gain > offers[best].gain ? i : best), 0);
    const [{ node, feature, bin }] = offers.splice(first, 1);
    node.split = { feature, bin, below: nodes.length };
    const [{ rows }, column] = [node, binned.bins[feature]];
    let cut = 0;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      if (column[row] > bin) continue;
      rows[i] = rows[cut];
      rows[cut++] = row;
    }
    for (const side of [rows.subarray(0, cut), rows.subarray(cut)]) add(side, node.depth + 1);
  }
  const drawn = new Set(sample);
  return { nodes, outOfBag: range(values.length).filter((row) => !drawn.has(row)) };
}

/** The leaf that a point falls in, given each of its features' bins. */
export function leafOf({ nodes }: Tree, binAt: (feature: number) => number): TreeNode {
  let node = nodes[0];
  while (node.split) node = nodes[node.split.below + Number(binAt(node.split.feature) > node.split.bin)];
  return node;
}
