/** Predicting one thing from others: by least squares, and by a forest. */
import { countBelow } from "../../../runtime/conformal.ts";
import type { Generator } from "../../../runtime/generator.ts";
import { binFeatures, growTree, leafOf, targetsOf } from "../../estimators/forest/grow.ts";
import { judgeForest } from "../../estimators/forest/out-of-bag.ts";
import { range } from "../../rows.ts";
import { meanOf } from "../../statistics.ts";
import { Cholesky } from "./cholesky.ts";
import { columnsOf, dot, minus, type Point, rowsOf, spreadOf } from "./points.ts";

/** Least squares with an intercept. A faint ridge makes constant and collinear inputs harmless. */
export function linearFit(inputs: readonly Point[], outputs: readonly Point[]): (input: Point) => number[] {
  const [centre, base] = [spreadOf(inputs).mean, spreadOf(outputs).mean];
  const columns = columnsOf(inputs.map((input) => minus(input, centre)));
  const root = new Cholesky(
    columns.length,
    (i, j) => dot(columns[i], columns[j]) * (i === j ? 1 + 1e-6 : 1) + (i === j ? 1e-12 : 0),
  );
  const slopes = columnsOf(outputs).map((output, k) => {
    const centred = output.map((value) => value - base[k]);
    return root.solve(columns.map((column) => dot(column, centred)));
  });
  return (input) => slopes.map((slope, k) => base[k] + dot(slope, minus(input, centre)));
}

const TREES = 40;

export interface ForestFit {
  predict(input: Point): number;
  /** For each row, by the trees that did not see it. */
  readonly predictions: Float32Array;
  readonly error: number;
}

export function forestFit(
  inputs: readonly Point[],
  outputs: readonly number[],
  leaves: number,
  generator: Generator,
): ForestFit {
  const binned = binFeatures(rowsOf(inputs));
  const values = Float32Array.from(outputs);
  const targets = targetsOf(values);
  const trees = range(TREES).map(() => growTree(binned, targets, leaves, generator));
  return {
    ...judgeForest(trees, binned, values),
    predict(input) {
      const bins = input.map((value, j) => countBelow(binned.cuts[j], value));
      return meanOf(trees.map((tree) => leafOf(tree, (feature) => bins[feature]).mean));
    },
  };
}
