/**
 * Locally adaptive conformal sets, after CP4SBI (arXiv 2508.17077); `runtime/answer/adaptive.ts` uses them. A score s
 * becomes (s − centre) / scale in its leaf of a regression tree, and the results are kept by group for their quantiles.
 */
import { getRow, type Rows, range } from "../../numerics/rows.ts";
import { computeMean, computeQuantiles, countBelow } from "../../numerics/statistics.ts";
import { findLeaf, type SetCalibration } from "../../runtime/answer/adaptive.ts";
import { encodeTree, featureAt, growScoreTree, partition, type Tree } from "./tree.ts";

/** With fewer pairs than this, a tree would find nothing, and all of them go to the thresholds. */
const LEAST_FOR_A_TREE = 2000;
/** The share of the pairs that the trees are grown on. The thresholds get more, since the guarantee rests on them. */
const GROWN_ON = 0.3;
/** The depths that cross-validation chooses among, and its folds. */
const DEPTHS = [0, 2, 4];
const FOLDS = 3;
/** A leaf's scale runs from its median score to this quantile, and is at least LEAST_SCALE of the overall scale. */
const UPPER = 0.9;
const LEAST_SCALE = 0.2;
/** Cross-validation caps the scores at this quantile, so that no outlier decides the depth. */
const CAP = 0.995;
/** Over 1, so that the top rank's target −log(RANK_CEILING − rank) stays small. */
const RANK_CEILING = 1.02;
/** In a group of 400, the coverage at 90% has a standard error of 1.5 points. */
const LEAST_GROUP = 400;
const MOST_WIDTH_GROUPS = 5;
/** Where the sizes are cut, as shares of the pairs. Few records differ most from many, so those groups are smallest. */
const SIZE_CUTS = [0.08, 0.22, 0.5];
/** Groups multiply, so several collections get one cut each. */
const SINGLE_CUT = [0.3];
const LEAST_SIZE_GROUP = 150;

/** Which pairs the trees are grown on, and which give the thresholds. */
function splitRows(count: number): { grown: number[]; heldOut: number[] } {
  const cut = count < LEAST_FOR_A_TREE ? 0 : Math.round(GROWN_ON * count);
  return { grown: range(cut), heldOut: range(count).slice(cut) };
}

/** For each of the first `collections` features, the sizes at which its groups start, after the first. */
export function chooseSizeCuts(features: Rows, collections: number): number[][] {
  const { heldOut } = splitRows(features.count);
  const shares = collections > 1 ? SINGLE_CUT : SIZE_CUTS;
  return range(collections).map((feature) => {
    const sizes = Float32Array.from(heldOut, (row) => featureAt(features, row, feature)).sort();
    const least = LEAST_SIZE_GROUP / shares[0] ** (collections - 1);
    const cuts: number[] = [];
    for (const cut of computeQuantiles(sizes, shares)) {
      const below = countBelow(sizes, cut);
      if (Math.min(below - countBelow(sizes, cuts.at(-1) ?? 0), sizes.length - below) >= least) cuts.push(cut);
    }
    return cuts;
  });
}

/** Cuts `feature` at each of `cuts` that leaves enough rows on both sides, and gives each part the subtree `grow`. */
function cutAt(features: Rows, rows: number[], feature: number, cuts: number[], grow: (rows: number[]) => Tree): Tree {
  const [cut, ...later] = cuts;
  if (cut === undefined) return grow(rows);
  const [below, above] = partition(features, rows, feature, cut);
  if (Math.min(below.length, above.length) < LEAST_SIZE_GROUP / 3) return cutAt(features, rows, feature, later, grow);
  return { feature, cut, below: grow(below), above: cutAt(features, above, feature, later, grow) };
}

/** Groups by each size and then by width. The cuts never see a score, so each group's pairs stay exchangeable. */
function buildGroups(features: Rows, rows: number[], sizeCuts: readonly number[][], width: number, at = 0): Tree {
  if (at < sizeCuts.length)
    return cutAt(features, rows, at, sizeCuts[at], (inner) => buildGroups(features, inner, sizeCuts, width, at + 1));
  const groups = Math.min(MOST_WIDTH_GROUPS, Math.floor(rows.length / LEAST_GROUP));
  const widths = rows.map((row) => featureAt(features, row, width));
  const shares = range(groups).map((k) => k / groups);
  return cutAt(features, rows, width, computeQuantiles(widths, shares.slice(1)), () => "leaf");
}

type Standardiser = Pick<SetCalibration, "tree" | "standardisers">;

const IDENTITY: Standardiser = { tree: new Float32Array(), standardisers: Float32Array.of(0, 1) };

/** The centre and the scale for an observation with these features. */
function lookUp({ tree, standardisers }: Standardiser, features: Float32Array): Float32Array {
  return standardisers.subarray(2 * findLeaf(tree, features));
}

function groupByLeaf(tree: Float32Array, features: Rows, rows: readonly number[]): number[][] {
  const leaves = range(tree.length / 4 + 1).map((): number[] => []);
  for (const row of rows) leaves[findLeaf(tree, getRow(features, row))].push(row);
  return leaves;
}

/** Grows a tree of at most `depth`, and gives each leaf a centre and a scale. */
function fitStandardiser(features: Rows, scores: Float32Array, rows: readonly number[], depth: number): Standardiser {
  const sorted = Float32Array.from(rows, (row) => scores[row]).sort();
  // Ranks, on an exponential scale: no extreme score decides a split, and the upper tail counts most.
  const targets = scores.map((score) => -Math.log(RANK_CEILING - countBelow(sorted, score) / sorted.length));
  const tree = encodeTree(growScoreTree(features, targets, rows, depth));
  const [middle, upper] = computeQuantiles(sorted, [0.5, UPPER]);
  const standardisers = groupByLeaf(tree, features, rows).flatMap((members) => {
    const own = members.map((row) => scores[row]);
    const [centre, end] = computeQuantiles(own, [0.5, UPPER]);
    return [centre, Math.max(end - centre, LEAST_SCALE * (upper - middle))];
  });
  const isUsable = standardisers.every((value, i) => Number.isFinite(value) && (i % 2 === 0 || value > 0));
  return isUsable ? { tree, standardisers: Float32Array.from(standardisers) } : IDENTITY;
}

/** The depth is chosen by the pinball loss of the upper quantile, on pairs that each tree did not see. */
function chooseStandardiser(features: Rows, scores: Float32Array, rows: readonly number[]): Standardiser {
  const [cap] = computeQuantiles(scores.subarray(0, rows.length), [CAP]);
  function computeFoldLosses(depth: number, fold: number): number[] {
    const others = rows.filter((row) => row % FOLDS !== fold);
    const standardiser = fitStandardiser(features, scores, others, depth);
    const heldOut = rows.filter((row) => row % FOLDS === fold);
    return heldOut.map((row) => {
      const [centre, scale] = lookUp(standardiser, getRow(features, row));
      const miss = Math.min(scores[row], cap) - centre - scale;
      return Math.max(UPPER * miss, (UPPER - 1) * miss);
    });
  }
  if (fitStandardiser(features, scores, rows, 1).tree.length === 0) return IDENTITY;
  const losses = DEPTHS.map((depth) => computeMean(range(FOLDS).flatMap((fold) => computeFoldLosses(depth, fold))));
  const depth = DEPTHS[losses.indexOf(Math.min(...losses))] ?? 0;
  return depth === 0 ? IDENTITY : fitStandardiser(features, scores, rows, depth);
}

export interface SetOptions {
  /** Each calibration pair's features, and its score for this set. */
  readonly features: Rows;
  readonly scores: Float32Array;
  readonly sizeCuts: readonly number[][];
  /** The feature that measures this set's own width. */
  readonly width: number;
  /** Scores with many ties are left unscaled, since rounding could then drop a whole tie. */
  readonly isTied: boolean;
}

export function calibrateSet({ features, scores, sizeCuts, width, isTied }: SetOptions): SetCalibration {
  const { grown, heldOut } = splitRows(features.count);
  const standardiser = isTied || grown.length === 0 ? IDENTITY : chooseStandardiser(features, scores, grown);
  const grouping = encodeTree(buildGroups(features, heldOut, sizeCuts, width));
  const rescale = (row: number): number => {
    const [centre, scale] = lookUp(standardiser, getRow(features, row));
    return (scores[row] - centre) / scale;
  };
  const groups = groupByLeaf(grouping, features, heldOut).map((members) => Float32Array.from(members, rescale).sort());
  return { ...standardiser, grouping, groups };
}
