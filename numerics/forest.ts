/** Random forests (Breiman 2001): the mean of trees on bootstrap samples, each assessed on its out-of-bag rows. */

import type { Generator } from "./generator.ts";
import { type Point, type Points, toRows } from "./points.ts";
import { range } from "./rows.ts";
import { GOLDEN_STEP, legendre } from "./special.ts";
import { argMin, computeMean, countBelow, crps } from "./statistics.ts";
import { type Binned, binFeatures, findLeaf, growTree, type Targets, type Tree, type TreeNode } from "./tree.ts";

/** How many of a leaf's values a served graph keeps. */
export const ATOMS = 6;

/** A systematic sample of a leaf's values. With `offset` uniform on 0 to 1, each row keeps its weight on average. */
export function pickAtoms({ rows }: Pick<TreeNode, "rows">, values: Float32Array, offset: number): number[] {
  const sorted = Float32Array.from(rows, (row) => values[row]).sort();
  return range(ATOMS).map((k) => sorted[Math.floor(((k + offset) / ATOMS) * sorted.length)]);
}

export interface OutOfBag {
  /** Each row's prediction by the trees that did not see it, and their mean squared error. */
  readonly predictions: Float32Array;
  readonly error: number;
  /** How much the error of a tree grows where one feature is taken from another row. */
  readonly importance: number[];
}

/** Out-of-bag rows that are enough to settle a tree's importances, and the choice of a shift. More would only cost time. */
const ENOUGH_ROWS = { importance: 1000, shift: 500 };

export function assessForest(trees: readonly BootstrapTree[], { bins }: Binned, targets: Float32Array): OutOfBag {
  const [sums, counts] = [new Float32Array(targets.length), new Float32Array(targets.length)];
  const importance = bins.map(() => 0);
  for (const tree of trees) {
    for (const [i, row] of tree.outOfBag.entries()) {
      const used = new Set<number>();
      const { mean } = findLeaf(tree, (feature) => used.add(feature) && bins[feature][row]);
      sums[row] += mean;
      counts[row]++;
      // Simulations are independent, so the neighbour is as good as a random row.
      const other = tree.outOfBag.at(i - 1) as number;
      for (const swapped of i < ENOUGH_ROWS.importance ? used : []) {
        const moved = findLeaf(tree, (feature) => bins[feature][feature === swapped ? other : row]).mean;
        const increase = (moved - targets[row]) ** 2 - (mean - targets[row]) ** 2;
        importance[swapped] += increase / (trees.length * Math.min(ENOUGH_ROWS.importance, tree.outOfBag.length));
      }
    }
  }
  const predictions = sums.map((sum, row) => sum / Math.max(1, counts[row]));
  return { predictions, error: computeMean(predictions.map((value, row) => (value - targets[row]) ** 2)), importance };
}

export const computeResiduals = (targets: Float32Array, predictions: Float32Array, shift: number): Float32Array =>
  targets.map((value, row) => value - shift * predictions[row]);

/** Regression adjustment: the share of the prediction to take from each row and add back at the observation, by CRPS. */
export function chooseShift(
  trees: readonly BootstrapTree[],
  { bins }: Binned,
  targets: Float32Array,
  predictions: Float32Array,
  generator: Generator,
): number {
  const leaves = range(Math.min(ENOUGH_ROWS.shift, targets.length)).map((): TreeNode[] => []);
  for (const tree of trees)
    for (const row of tree.outOfBag) leaves[row]?.push(findLeaf(tree, (feature) => bins[feature][row]));
  const offset = generator.uniform();
  return argMin([0, 0.5, 1], (shift) => {
    const residuals = computeResiduals(targets, predictions, shift);
    const scores = leaves.map((own, row) => {
      const atoms = own.flatMap((leaf, k) => pickAtoms(leaf, residuals, (offset + GOLDEN_STEP * k) % 1));
      atoms.sort((a, b) => a - b);
      return crps(atoms, residuals[row]) || 0;
    });
    return computeMean(scores);
  });
}

/** A row is out of bag for about 1 / e of the trees, and so for some 15 of these. */
const TREES = 40;

export interface ForestFit extends OutOfBag {
  predict(input: Point): number;
}

export function fitForest(inputs: Points, outputs: readonly number[], leaves: number, generator: Generator): ForestFit {
  const binned = binFeatures(toRows(inputs));
  const values = Float32Array.from(outputs);
  const targets = prepareTargets(values);
  const trees = range(TREES).map(() => growBootstrapTree(binned, targets, leaves, generator));
  return {
    ...assessForest(trees, binned, values),
    predict(input) {
      const bins = input.map((value, j) => countBelow(binned.cuts[j], value));
      return computeMean(trees.map((tree) => findLeaf(tree, (feature) => bins[feature]).mean));
    },
  };
}

export interface BootstrapTree extends Tree {
  /** The rows that the bootstrap left out. */
  readonly outOfBag: readonly number[];
}

/** A split looks at the value, and at three polynomials of its rank that reveal a change of width or of modes. */
const CRITERIA = 4;
/** The polynomials weigh less than a standardised value, so that a change of mean counts most. */
const WEIGHTS = { second: 0.5, higher: 0.35 };

export function prepareTargets(values: Float32Array): Targets {
  const sorted = values.toSorted();
  const criteria = new Float32Array(CRITERIA * values.length);
  for (const [row, value] of values.entries()) {
    const [, second, third, fourth] = legendre((countBelow(sorted, value) + 0.5) / values.length);
    criteria.set([value, WEIGHTS.second * second, WEIGHTS.higher * third, WEIGHTS.higher * fourth], CRITERIA * row);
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
  const wanted = Math.max(Math.min(2, features), Math.round(features / 3));
  function chooseFeatures(): number[] {
    const chosen: number[] = [];
    for (let j = 0; chosen.length < wanted; j++)
      if (generator.uniform() * (features - j) <= wanted - chosen.length) chosen.push(j);
    return chosen;
  }
  const sample = new Uint32Array(n).map(() => Math.floor(generator.uniform() * n));
  const drawn = new Set(sample);
  const nodes = growTree(binned, targets, sample, { ...TREE, mostLeaves, chooseFeatures });
  return { nodes, outOfBag: range(n).filter((row) => !drawn.has(row)) };
}
