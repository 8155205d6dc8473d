/**
 * Summary statistics of a set or a series. Together with the observation's plain values, they are the inputs of the
 * linear stage, and give the checks a fixed set of numbers with names that a user can act on.
 */

import * as tf from "@tensorflow/tfjs";
import { toColumns } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import type { Statistic } from "../../problem/observation.ts";
import { delay } from "../tensors/ops.ts";
import { SCALED_LIMIT } from "../tensors/scaling.ts";
import type { ScaledRecords } from "./kind.ts";

/** Correlations grow with the square of the columns, so wide records go without. */
const MOST_CORRELATED = 6;
/** Added to a variance, so that a constant column can be standardised. */
const VARIANCE_FLOOR = 1e-6;

function listPairs(columns: number): [number, number][] {
  return columns > MOST_CORRELATED ? [] : range(columns).flatMap((a) => range(a).map((b): [number, number] => [b, a]));
}

/** Each column has a name, and the declared field of the record that it comes from. */
export function momentSources(owner: string, columns: readonly Statistic[], isOrdered: boolean): Statistic[] {
  const kinds = ["mean", "spread", "skew", "least value", "greatest value"];
  if (isOrdered) kinds.push("autocorrelation", "trend");
  return [
    { name: `the number of ${owner}`, field: owner },
    ...kinds.flatMap((kind) =>
      columns.map(({ name, field }) => ({ name: `the ${kind} of ${owner}.${name}`, field: `${owner}.${field}` })),
    ),
    ...listPairs(columns.length).map(([a, b]) => ({
      name: `the correlation of ${owner}.${columns[a].name} and ${columns[b].name}`,
      field: `${owner}.${columns[b].field}`,
    })),
  ];
}

/** Gives [moments, N], in the order of `momentSources`. */
export function computeRecordMoments(records: ScaledRecords, isOrdered: boolean): tf.Tensor {
  const { scaled: values, present, isRecord } = records;
  const counts = present.sum(1, true);
  const average = (terms: tf.Tensor): tf.Tensor => terms.sum(1, true).div(counts.maximum(1));
  const mean = average(values);
  const offsets = values.sub(mean).mul(present);
  const spread = average(offsets.square()).add(VARIANCE_FLOOR).sqrt();
  const z = offsets.div(spread);
  const floor = present.sub(1).mul(2 * SCALED_LIMIT);
  const max = (terms: tf.Tensor): tf.Tensor => terms.add(floor).max(1, true).mul(counts.minimum(1));
  const size = isRecord.sum(1, true);
  const moments = [size.log1p(), mean, spread, average(z.square().mul(z)), max(values.neg()).neg(), max(values)];
  if (isOrdered) moments.push(average(z.mul(delay(z, 1))), average(z.mul(isRecord.cumsum(1).div(size.maximum(1)))));
  const pairs = listPairs(values.shape[0]);
  if (pairs.length > 0) {
    const [left, right] = toColumns(pairs).map((side) => tf.gather(z, side));
    moments.push(left.mul(right).sum(1, true).div(size.maximum(1)));
  }
  return tf.concat(moments).squeeze([1]);
}
