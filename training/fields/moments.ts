/**
 * Plain statistics of a set or a series. They join the observation's own values, where they give the linear first
 * stage something to start from, and give the checks a fixed set of numbers with names that a user can act on.
 */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../numerics/rows.ts";
import type { Statistic } from "../../problem/observation.ts";
import { delay } from "../tensors/ops.ts";
import { FARTHEST } from "../tensors/scaling.ts";
import type { ScaledRecords } from "./kind.ts";

/** Correlations grow with the square of the columns, so wide records go without. */
const MOST_CORRELATED = 6;

function pairsOf(columns: number): [number, number][] {
  return columns > MOST_CORRELATED ? [] : range(columns).flatMap((a) => range(a).map((b): [number, number] => [b, a]));
}

/** Each column has a name, and the declared field of the record that it comes from. */
export function momentSources(owner: string, columns: readonly Statistic[], isOrdered: boolean): Statistic[] {
  const kinds = [
    "mean",
    "spread",
    "skew",
    "least value",
    "greatest value",
    ...(isOrdered ? ["autocorrelation", "trend"] : []),
  ];
  return [
    { name: `the number of ${owner}`, field: owner },
    ...kinds.flatMap((kind) =>
      columns.map(({ name, field }) => ({ name: `the ${kind} of ${owner}.${name}`, field: `${owner}.${field}` })),
    ),
    ...pairsOf(columns.length).map(([a, b]) => ({
      name: `the correlation of ${owner}.${columns[a].name} and ${columns[b].name}`,
      field: `${owner}.${columns[b].field}`,
    })),
  ];
}

/** Gives [moments, N], in the order of `momentSources`. */
export function computeRecordMoments(
  { scaled: values, present, isRecord }: ScaledRecords,
  isOrdered: boolean,
): tf.Tensor {
  const counts = present.sum(1, true);
  const average = (terms: tf.Tensor): tf.Tensor => terms.sum(1, true).div(counts.maximum(1));
  const mean = average(values);
  const offsets = values.sub(mean).mul(present);
  const spread = average(offsets.square()).add(1e-6).sqrt();
  const z = offsets.div(spread);
  const floor = present.sub(1).mul(2 * FARTHEST);
  const greatest = (terms: tf.Tensor): tf.Tensor => terms.add(floor).max(1, true).mul(counts.minimum(1));
  const size = isRecord.sum(1, true);
  const moments = [
    size.log1p(),
    mean,
    spread,
    average(z.square().mul(z)),
    greatest(values.neg()).neg(),
    greatest(values),
  ];
  if (isOrdered) moments.push(average(z.mul(delay(z, 1))), average(z.mul(isRecord.cumsum(1).div(size.maximum(1)))));
  const pairs = pairsOf(values.shape[0]);
  if (pairs.length > 0) {
    const [left, right] = [0, 1].map((side) =>
      tf.gather(
        z,
        pairs.map((pair) => pair[side]),
      ),
    );
    moments.push(left.mul(right).sum(1, true).div(size.maximum(1)));
  }
  return tf.concat(moments).squeeze([1]);
}
