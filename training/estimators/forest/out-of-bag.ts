/** What a forest learns of itself from the rows that each tree did not see. */
import type { Generator } from "../../../runtime/generator.ts";
import { range } from "../../rows.ts";
import { crps, meanOf } from "../../statistics.ts";
import { type Binned, leafOf, type Tree, type TreeNode } from "./grow.ts";

/** What is served of a leaf's rows. */
export const ATOMS = 6;

/** One value from each equal share of a leaf's. At a random `offset` from 0 to 1, each row keeps its weight on average. */
export function atomsOf({ rows }: Pick<TreeNode, "rows">, values: Float32Array, offset: number): number[] {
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

export function judgeForest(trees: readonly Tree[], { bins }: Binned, targets: Float32Array): OutOfBag {
  const [sums, counts] = [new Float32Array(targets.length), new Float32Array(targets.length)];
  const importance = bins.map(() => 0);
  for (const tree of trees) {
    for (const [i, row] of tree.outOfBag.entries()) {
      const asked = new Set<number>();
      const { mean } = leafOf(tree, (feature) => asked.add(feature) && bins[feature][row]);
      sums[row] += mean;
      counts[row]++;
      // Simulations are independent, so the neighbour is as good as a random row. A few rows settle the figure.
      const other = tree.outOfBag.at(i - 1) as number;
      for (const swapped of i < 1000 ? asked : []) {
        const moved = leafOf(tree, (feature) => bins[feature][feature === swapped ? other : row]).mean;
        const harm = (moved - targets[row]) ** 2 - (mean - targets[row]) ** 2;
        importance[swapped] += harm / (trees.length * Math.min(1000, tree.outOfBag.length));
      }
    }
  }
  const predictions = sums.map((sum, row) => sum / Math.max(1, counts[row]));
  return { predictions, error: meanOf(predictions.map((value, row) => (value - targets[row]) ** 2)), importance };
}

export const residualsOf = (targets: Float32Array, predictions: Float32Array, pull: number): Float32Array =>
  targets.map((value, row) => value - pull * predictions[row]);

const JUDGED = 500;

/** The share of the prediction that is taken out of each row and put back at the observation, chosen by CRPS. */
export function bestPull(
  trees: readonly Tree[],
  { bins }: Binned,
  targets: Float32Array,
  predictions: Float32Array,
  generator: Generator,
): number {
  const leaves = range(Math.min(JUDGED, targets.length)).map((): TreeNode[] => []);
  for (const tree of trees)
    for (const row of tree.outOfBag) leaves[row]?.push(leafOf(tree, (feature) => bins[feature][row]));
  const offset = generator.uniform();
  const scores = [0, 0.5, 1].map((pull) => {
    const residuals = residualsOf(targets, predictions, pull);
    const each = leaves.map((own, row) => {
      const atoms = own.flatMap((leaf, k) => atomsOf(leaf, residuals, (offset + 0.618 * k) % 1));
      return (
        crps(
          atoms.sort((a, b) => a - b),
          residuals[row],
        ) || 0
      );
    });
    return { pull, score: meanOf(each) };
  });
  return scores.reduce((best, each) => (each.score < best.score ? each : best)).pull;
}
