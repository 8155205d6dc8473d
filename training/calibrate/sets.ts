/** Calibrates the conformal sets; `runtime/adaptive.ts` describes how they are used. */
import { leafOf, type SetCalibration } from "../../runtime/adaptive.ts";
import { countBelow } from "../../runtime/conformal.ts";
import { type Rows, range, rowOf } from "../rows.ts";
import { meanOf, quantilesOf } from "../statistics.ts";
import { encodeTree, featureAt, growTree, partition, type Tree } from "./tree.ts";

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
export function sizeCutsOf(places: Rows, collections: number): number[][] {
  const { held } = divide(places.count);
  // Groups multiply, so several collections get one cut each.
  const shares = collections > 1 ? [0.3] : SIZE_CUTS;
  return range(collections).map((feature) => {
    const sizes = Float32Array.from(held, (row) => featureAt(places, row, feature)).sort();
    const least = LEAST_SIZE_GROUP / shares[0] ** (collections - 1);
    const cuts: number[] = [];
    for (const cut of quantilesOf(sizes, shares)) {
      const below = countBelow(sizes, cut);
      if (Math.min(below - countBelow(sizes, cuts.at(-1) ?? 0), sizes.length - below) >= least) cuts.push(cut);
    }
    return cuts;
  });
}

function cutAt(
  places: Rows,
  rows: readonly number[],
  feature: number,
  [cut, ...later]: readonly number[],
  within: (rows: readonly number[]) => Tree,
): Tree {
  if (cut === undefined) return within(rows);
  const [below, above] = partition(places, rows, feature, cut);
  if (Math.min(below.length, above.length) < LEAST_SIZE_GROUP / 3) return cutAt(places, rows, feature, later, within);
  return { feature, cut, below: within(below), above: cutAt(places, above, feature, later, within) };
}

/** By each size and then by width. The cuts never see a score, so each group's pairs stay exchangeable. */
function groupingOf(places: Rows, rows: readonly number[], sizeCuts: readonly number[][], width: number, at = 0): Tree {
  if (at < sizeCuts.length)
    return cutAt(places, rows, at, sizeCuts[at], (inner) => groupingOf(places, inner, sizeCuts, width, at + 1));
  const groups = Math.min(MOST_WIDTH_GROUPS, Math.floor(rows.length / LEAST_GROUP));
  const widths = rows.map((row) => featureAt(places, row, width));
  const shares = range(groups).map((k) => k / groups);
  return cutAt(places, rows, width, quantilesOf(widths, shares.slice(1)), () => "leaf");
}

type Shape = Pick<SetCalibration, "tree" | "rulers">;

const UNSHAPED: Shape = { tree: new Float32Array(), rulers: Float32Array.of(0, 1) };

function byLeaf(tree: Float32Array, places: Rows, rows: readonly number[]): number[][] {
  const leaves = range(tree.length / 4 + 1).map((): number[] => []);
  for (const row of rows) leaves[leafOf(tree, rowOf(places, row))].push(row);
  return leaves;
}

/** A leaf's ruler runs from its median score to its upper one. */
function shapeOf(places: Rows, scores: Float32Array, rows: readonly number[], depth: number): Shape {
  const sorted = Float32Array.from(rows, (row) => scores[row]).sort();
  // Ranks, on an exponential scale: no wild score decides a split, and the upper tail counts most.
  const targets = scores.map((score) => -Math.log(1.02 - countBelow(sorted, score) / sorted.length));
  const tree = encodeTree(growTree(places, targets, rows, depth));
  const [middle, upper] = quantilesOf(sorted, [0.5, UPPER]);
  const rulers = byLeaf(tree, places, rows).flatMap((members) => {
    const own = members.map((row) => scores[row]);
    const [centre, end] = quantilesOf(own, [0.5, UPPER]);
    return [centre, Math.max(end - centre, 0.2 * (upper - middle))];
  });
  const isUsable = rulers.every((value, i) => Number.isFinite(value) && (i % 2 === 0 || value > 0));
  return isUsable ? { tree, rulers: Float32Array.from(rulers) } : UNSHAPED;
}

/** The depth is chosen by the pinball loss of the upper quantile, on pairs that each tree did not see. */
function bestShape(places: Rows, scores: Float32Array, rows: readonly number[]): Shape {
  const [cap] = quantilesOf(scores.subarray(0, rows.length), [0.995]);
  const lossAt = (depth: number): number =>
    meanOf(
      range(FOLDS).flatMap((fold) => {
        const others = rows.filter((row) => row % FOLDS !== fold);
        const { tree, rulers } = shapeOf(places, scores, others, depth);
        return rows
          .filter((row) => row % FOLDS === fold)
          .map((row) => {
            const leaf = leafOf(tree, rowOf(places, row));
            const miss = Math.min(scores[row], cap) - rulers[2 * leaf] - rulers[2 * leaf + 1];
            return Math.max(UPPER * miss, (UPPER - 1) * miss);
          });
      }),
    );
  if (shapeOf(places, scores, rows, 1).tree.length === 0) return UNSHAPED;
  const losses = DEPTHS.map(lossAt);
  const depth = DEPTHS[losses.indexOf(Math.min(...losses))] ?? 0;
  return depth === 0 ? UNSHAPED : shapeOf(places, scores, rows, depth);
}

export interface SetOptions {
  /** Each calibration pair's place, and its score for this set. */
  readonly places: Rows;
  readonly scores: Float32Array;
  readonly sizeCuts: readonly number[][];
  /** The feature of a place that measures this set's own width. */
  readonly width: number;
  /** Scores with many ties are left unscaled, since rounding could then drop a whole tie. */
  readonly isTied: boolean;
}

export function calibrateSet({ places, scores, sizeCuts, width, isTied }: SetOptions): SetCalibration {
  const { grown, held } = divide(places.count);
  const { tree, rulers } = isTied || grown.length === 0 ? UNSHAPED : bestShape(places, scores, grown);
  const grouping = encodeTree(groupingOf(places, held, sizeCuts, width));
  const rescaled = (row: number): number => {
    const leaf = leafOf(tree, rowOf(places, row));
    return (scores[row] - rulers[2 * leaf]) / rulers[2 * leaf + 1];
  };
  const groups = byLeaf(grouping, places, held).map((members) => Float32Array.from(members, rescaled).sort());
  return { tree, rulers, grouping, groups };
}
