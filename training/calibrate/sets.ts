/** Calibrates the conformal sets; `runtime/adaptive.ts` describes how they are used. */
import { getRow, type Rows, range } from "../../numerics/rows.ts";
import { computeMean, computeQuantiles, countBelow } from "../../numerics/statistics.ts";
import { findLeaf, type SetCalibration } from "../../runtime/answer/adaptive.ts";
import { encodeTree, featureAt, growScoreTree, partition, type Tree } from "./tree.ts";

/** With fewer pairs than this, a tree would find nothing, and all of them go to the thresholds. */
const LEAST_FOR_A_TREE = 2000;
/** The share of the pairs that the trees are grown on. The thresholds get more, since the guarantee rests on them. */
const GROWN_ON = 0.3;
const DEPTHS = [0, 2, 4];
const FOLDS = 3;
const UPPER = 0.9;
/** A group of 400 has a coverage at 90% that is within 1.5 points of it, give or take. */
const LEAST_GROUP = 400;
const MOST_WIDTH_GROUPS = 5;
/** Where the sizes are cut, as shares of the pairs. Few records differ most from many, so those groups are smallest. */
const SIZE_CUTS = [0.08, 0.22, 0.5];
const LEAST_SIZE_GROUP = 150;

/** Which pairs the trees are grown on, and which give the thresholds. */
function divide(count: number): { grown: number[]; held: number[] } {
  const cut = count < LEAST_FOR_A_TREE ? 0 : Math.round(GROWN_ON * count);
  return { grown: range(cut), held: range(count).slice(cut) };
}

/** For each of the first `collections` features, the sizes at which its groups start, after the first. */
export function chooseSizeCuts(features: Rows, collections: number): number[][] {
  const { held } = divide(features.count);
  // Groups multiply, so several collections get one cut each.
  const shares = collections > 1 ? [0.3] : SIZE_CUTS;
  return range(collections).map((feature) => {
    const sizes = Float32Array.from(held, (row) => featureAt(features, row, feature)).sort();
    const least = LEAST_SIZE_GROUP / shares[0] ** (collections - 1);
    const cuts: number[] = [];
    for (const cut of computeQuantiles(sizes, shares)) {
      const below = countBelow(sizes, cut);
      if (Math.min(below - countBelow(sizes, cuts.at(-1) ?? 0), sizes.length - below) >= least) cuts.push(cut);
    }
    return cuts;
  });
}

function cutAt(
  features: Rows,
  rows: readonly number[],
  feature: number,
  [cut, ...later]: readonly number[],
  within: (rows: readonly number[]) => Tree,
): Tree {
  if (cut === undefined) return within(rows);
  const [below, above] = partition(features, rows, feature, cut);
  if (Math.min(below.length, above.length) < LEAST_SIZE_GROUP / 3) return cutAt(features, rows, feature, later, within);
  return { feature, cut, below: within(below), above: cutAt(features, above, feature, later, within) };
}

/** By each size and then by width. The cuts never see a score, so each group's pairs stay exchangeable. */
function groupingOf(
  features: Rows,
  rows: readonly number[],
  sizeCuts: readonly number[][],
  width: number,
  at = 0,
): Tree {
  if (at < sizeCuts.length)
    return cutAt(features, rows, at, sizeCuts[at], (inner) => groupingOf(features, inner, sizeCuts, width, at + 1));
  const groups = Math.min(MOST_WIDTH_GROUPS, Math.floor(rows.length / LEAST_GROUP));
  const widths = rows.map((row) => featureAt(features, row, width));
  const shares = range(groups).map((k) => k / groups);
  return cutAt(features, rows, width, computeQuantiles(widths, shares.slice(1)), () => "leaf");
}

type Shape = Pick<SetCalibration, "tree" | "standardisers">;

const UNSHAPED: Shape = { tree: new Float32Array(), standardisers: Float32Array.of(0, 1) };

function byLeaf(tree: Float32Array, features: Rows, rows: readonly number[]): number[][] {
  const leaves = range(tree.length / 4 + 1).map((): number[] => []);
  for (const row of rows) leaves[findLeaf(tree, getRow(features, row))].push(row);
  return leaves;
}

/** A leaf's ruler runs from its median score to its upper one. */
function shapeOf(features: Rows, scores: Float32Array, rows: readonly number[], depth: number): Shape {
  const sorted = Float32Array.from(rows, (row) => scores[row]).sort();
  // Ranks, on an exponential scale: no wild score decides a split, and the upper tail counts most.
  const targets = scores.map((score) => -Math.log(1.02 - countBelow(sorted, score) / sorted.length));
  const tree = encodeTree(growScoreTree(features, targets, rows, depth));
  const [middle, upper] = computeQuantiles(sorted, [0.5, UPPER]);
  const standardisers = byLeaf(tree, features, rows).flatMap((members) => {
    const own = members.map((row) => scores[row]);
    const [centre, end] = computeQuantiles(own, [0.5, UPPER]);
    return [centre, Math.max(end - centre, 0.2 * (upper - middle))];
  });
  const isUsable = standardisers.every((value, i) => Number.isFinite(value) && (i % 2 === 0 || value > 0));
  return isUsable ? { tree, standardisers: Float32Array.from(standardisers) } : UNSHAPED;
}

/** The depth is chosen by the pinball loss of the upper quantile, on pairs that each tree did not see. */
function bestShape(features: Rows, scores: Float32Array, rows: readonly number[]): Shape {
  const [cap] = computeQuantiles(scores.subarray(0, rows.length), [0.995]);
  const lossAt = (depth: number): number =>
    computeMean(
      range(FOLDS).flatMap((fold) => {
        const others = rows.filter((row) => row % FOLDS !== fold);
        const { tree, standardisers } = shapeOf(features, scores, others, depth);
        return rows
          .filter((row) => row % FOLDS === fold)
          .map((row) => {
            const leaf = findLeaf(tree, getRow(features, row));
            const miss = Math.min(scores[row], cap) - standardisers[2 * leaf] - standardisers[2 * leaf + 1];
            return Math.max(UPPER * miss, (UPPER - 1) * miss);
          });
      }),
    );
  if (shapeOf(features, scores, rows, 1).tree.length === 0) return UNSHAPED;
  const losses = DEPTHS.map(lossAt);
  const depth = DEPTHS[losses.indexOf(Math.min(...losses))] ?? 0;
  return depth === 0 ? UNSHAPED : shapeOf(features, scores, rows, depth);
}

export interface SetOptions {
  /** Each calibration pair's place, and its score for this set. */
  readonly features: Rows;
  readonly scores: Float32Array;
  readonly sizeCuts: readonly number[][];
  /** The feature of a place that measures this set's own width. */
  readonly width: number;
  /** Scores with many ties are left unscaled, since rounding could then drop a whole tie. */
  readonly isTied: boolean;
}

export function calibrateSet({ features, scores, sizeCuts, width, isTied }: SetOptions): SetCalibration {
  const { grown, held } = divide(features.count);
  const { tree, standardisers } = isTied || grown.length === 0 ? UNSHAPED : bestShape(features, scores, grown);
  const grouping = encodeTree(groupingOf(features, held, sizeCuts, width));
  const rescaled = (row: number): number => {
    const leaf = findLeaf(tree, getRow(features, row));
    return (scores[row] - standardisers[2 * leaf]) / standardisers[2 * leaf + 1];
  };
  const groups = byLeaf(grouping, features, held).map((members) => Float32Array.from(members, rescaled).sort());
  return { tree, standardisers, grouping, groups };
}
