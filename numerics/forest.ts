/** Random forests (Breiman 2001), and what they learn of themselves from the rows that each tree did not see. */

import type { Generator } from "./generator.ts";
import { type Point, toRows } from "./points.ts";
import { range } from "./rows.ts";
import { legendre } from "./special.ts";
import { computeMean, countBelow, crps } from "./statistics.ts";
import { type Binned, binFeatures, findLeaf, growTree, type Targets, type TreeNode } from "./tree.ts";

/** What is served of a leaf's rows. */
export const ATOMS = 6;

/** One value from each equal share of a leaf's. At a random `offset` from 0 to 1, each row keeps its weight on average. */
export function pickAtoms({ rows }: Pick<TreeNode, "rows">, values: Float32Array, offset: number): number[] {
  const sorted = Float32Array.from(rows, (row) => values[row]).sort();
  return range(ATOMS).map((k) => sorted[Math.floor(((k + offset) / ATOMS) * sorted.length)]);
}

export interface OutOfBag {
  /** Each row's prediction, and their mean squared error. */
  readonly predictions: Float32Array;
  readonly error: number;
  /** How much the error of a tree grows where one feature is taken from another row. */
  readonly importance: number[];
}

export function judgeForest(trees: readonly BootstrapTree[], { bins }: Binned, targets: Float32Array): OutOfBag {
  const [sums, counts] = [new Float32Array(targets.length), new Float32Array(targets.length)];
  const importance = bins.map(() => 0);
  for (const tree of trees) {
    for (const [i, row] of tree.outOfBag.entries()) {
      const asked = new Set<number>();
      const { mean } = findLeaf(tree, (feature) => asked.add(feature) && bins[feature][row]);
      sums[row] += mean;
      counts[row]++;
      // Simulations are independent, so the neighbour is as good as a random row. A few rows settle the figure.
      const other = tree.outOfBag.at(i - 1) as number;
      for (const swapped of i < 1000 ? asked : []) {
        const moved = findLeaf(tree, (feature) => bins[feature][feature === swapped ? other : row]).mean;
        const harm = (moved - targets[row]) ** 2 - (mean - targets[row]) ** 2;
        importance[swapped] += harm / (trees.length * Math.min(1000, tree.outOfBag.length));
      }
    }
  }
  const predictions = sums.map((sum, row) => sum / Math.max(1, counts[row]));
  return { predictions, error: computeMean(predictions.map((value, row) => (value - targets[row]) ** 2)), importance };
}

export const computeResiduals = (targets: Float32Array, predictions: Float32Array, pull: number): Float32Array =>
  targets.map((value, row) => value - pull * predictions[row]);

const JUDGED = 500;

/** The share of the prediction that is taken out of each row and put back at the observation, chosen by CRPS. */
export function bestPull(
  trees: readonly BootstrapTree[],
  { bins }: Binned,
  targets: Float32Array,
  predictions: Float32Array,
  generator: Generator,
): number {
  const leaves = range(Math.min(JUDGED, targets.length)).map((): TreeNode[] => []);
  for (const tree of trees)
    for (const row of tree.outOfBag) leaves[row]?.push(findLeaf(tree, (feature) => bins[feature][row]));
  const offset = generator.uniform();
  const scores = [0, 0.5, 1].map((pull) => {
    const residuals = computeResiduals(targets, predictions, pull);
    const each = leaves.map((own, row) => {
      const atoms = own.flatMap((leaf, k) => pickAtoms(leaf, residuals, (offset + 0.618 * k) % 1));
      return (
        crps(
          atoms.sort((a, b) => a - b),
          residuals[row],
        ) || 0
      );
    });
    return { pull, score: computeMean(each) };
  });
  return scores.reduce((best, each) => (each.score < best.score ? each : best)).pull;
}

const TREES = 40;

export interface ForestFit {
  predict(input: Point): number;
  /** For each row, by the trees that did not see it. */
  readonly predictions: Float32Array;
  readonly error: number;
}

export function fitForest(
  inputs: readonly Point[],
  outputs: readonly number[],
  leaves: number,
  generator: Generator,
): ForestFit {
  const binned = binFeatures(toRows(inputs));
  const values = Float32Array.from(outputs);
  const targets = prepareTargets(values);
  const trees = range(TREES).map(() => growBootstrapTree(binned, targets, leaves, generator));
  return {
    ...judgeForest(trees, binned, values),
    predict(input) {
      const bins = input.map((value, j) => countBelow(binned.cuts[j], value));
      return computeMean(trees.map((tree) => findLeaf(tree, (feature) => bins[feature]).mean));
    },
  };
}

export interface BootstrapTree {
  readonly nodes: readonly TreeNode[];
  /** The rows that the bootstrap left out. */
  readonly outOfBag: readonly number[];
}

const CRITERIA = 4;

/** The value itself, and then polynomials of its rank, without which a tree is blind to a change of width or of modes. */
export function prepareTargets(values: Float32Array): Targets {
  const sorted = values.toSorted();
  const criteria = new Float32Array(CRITERIA * values.length);
  for (const [row, value] of values.entries()) {
    const [, second, third, fourth] = legendre((countBelow(sorted, value) + 0.5) / values.length);
    criteria.set([value, 0.5 * second, 0.35 * third, 0.35 * fourth], CRITERIA * row);
  }
  return { values, criteria };
}

/** A served graph takes one step for each level, which limits the depth. A smaller gain is only rounding. */
const TREE = { leastLeaf: 10, deepest: 24, leastGain: () => 1e-9 };

/** One tree on a bootstrap sample. Each split chooses among a random third of the features. */
export function growBootstrapTree(
  binned: Binned,
  targets: Targets,
  mostLeaves: number,
  generator: Generator,
): BootstrapTree {
  const [n, features] = [targets.values.length, binned.bins.length];
  function chooseFeatures(): number[] {
    const [chosen, wanted]: [number[], number] = [[], Math.max(Math.min(2, features), Math.round(features / 3))];
    for (let j = 0; chosen.length < wanted; j++)
      if (generator.uniform() * (features - j) <= wanted - chosen.length) chosen.push(j);
    return chosen;
  }
  const sample = new Uint32Array(n).map(() => Math.floor(generator.uniform() * n));
  const drawn = new Set(sample);
  const nodes = growTree(binned, targets, sample, { ...TREE, mostLeaves, chooseFeatures });
  return { nodes, outOfBag: range(n).filter((row) => !drawn.has(row)) };
}
