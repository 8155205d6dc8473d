/**
 * Causal convolutions: a window of a few records, and then dilated layers that together look back 19 windows more. No
 * window sees a later one, so the padding after a series changes nothing. A long series is taken in strides, which
 * divides the cost by their length.
 */

import * as tf from "@tensorflow/tfjs";
import type { Collection } from "../../problem/observation.ts";
import { dense, type Layer, staggeredBias } from "../tensors/layers.ts";
import { delay, padAxis, padTo, silu } from "../tensors/ops.ts";
import { type FieldKind, pool, type RecordsKind, type RecordsLayout, SUMMARY_WIDTH } from "./kind.ts";
import { computeRecordMoments, momentSources } from "./moments.ts";
import { courseFeatures, spectrumFeatures } from "./overview.ts";
import { countInputs, layOutFields } from "./records.ts";
import { scalar } from "./scalar.ts";

/** The lags of the records in a window, where the stride is 1. */
const TAPS = [1, 2, 3];
/** The lags of the dilated layers. They are narrow, because looking far back matters less and costs as much. */
const DILATED = { lags: [4, 15], width: 4 };
/** How many records of the previous stride a window also holds. */
const OVERLAP = 2;
/** A series is taken in about this many strides, but never more than a few records at once. */
const STRIDES = { count: 50, longest: 4 };
/**
 * Which series get an overview. A shorter one lies almost whole within the network's receptive field, and a wider one
 * would add too many features, at about 40 for each column.
 */
const OVERVIEW = { leastLength: 48, mostColumns: 6 };

/** Records [F, R, N] to [stride, F, windows, N]. */
function groupByStride(records: tf.Tensor, max: number, stride: number): tf.Tensor {
  const [features, , n] = records.shape;
  const windows = Math.ceil(max / stride);
  const whole = padAxis(padTo(records, max), 1, 0, windows * stride - max);
  return whole.reshape([features, windows, stride, n]).transpose([2, 0, 1, 3]);
}

const network: RecordsKind["network"] = (weights, { features, max, stride = 1 }) => {
  const taps = TAPS.filter((lag) => lag < max);
  const inputs = stride > 1 ? (stride + OVERLAP) * (1 + features) : (1 + taps.length) * features;
  const window = dense(weights, inputs, SUMMARY_WIDTH, { gain: 2, bias: staggeredBias });
  const middle = dense(weights, SUMMARY_WIDTH, SUMMARY_WIDTH, { gain: 2, hidden: true });
  const lags = DILATED.lags.filter((lag) => lag < max / stride);
  const dilated = lags.map((lag): Layer => {
    const squeeze = dense(weights, SUMMARY_WIDTH, DILATED.width);
    const widen = dense(weights, DILATED.width, SUMMARY_WIDTH, { gain: 0.3 });
    return (h) => h.add(widen(delay(squeeze(h).tanh(), lag)));
  });

  function cutWindows(input: tf.Tensor): { values: tf.Tensor; isWindow: tf.Tensor } {
    if (stride === 1) {
      const [isWindow, records] = tf.split(input, [1, features]);
      return { isWindow, values: tf.concat([records, ...taps.map((lag) => delay(records, lag))]) };
    }
    const strides = groupByStride(input, max, stride);
    const own = strides.reshape([-1, ...strides.shape.slice(2)]);
    const before = delay(own.slice([(stride - OVERLAP) * (1 + features)]), 1);
    return { isWindow: own.slice([0], [1]), values: tf.concat([own, before]) };
  }

  return (input) => {
    const { values, isWindow } = cutWindows(input);
    const local = middle(silu(window(values)));
    return pool(silu(dilated.reduce((h, layer) => layer(h), local)), isWindow);
  };
};

/** A timed series has one more column, the step from the record before. */
function layOut(collection: Collection): RecordsLayout {
  const { columns, read } = layOutFields(collection);
  const { time } = collection.records;
  if (time === undefined) return { columns, read };
  return {
    columns: [...columns, { name: `${time} steps`, field: time }],
    read(raw) {
      const { isRecord, values } = read(raw);
      const stamps = values.slice([columns.findIndex(({ name }) => name === time)], [1]);
      return { isRecord, values: tf.concat([values, stamps.sub(delay(stamps, 1)).mul(delay(isRecord, 1))]) };
    },
  };
}

const summarise: RecordsKind["summarise"] = ({ name, records: { kind, max, time } }, columns, scale, hasOverview) => {
  const measured = [...columns.keys()].filter((j) => columns[j].field !== time);
  const stride = hasOverview ? Math.min(STRIDES.longest, Math.ceil(max / STRIDES.count)) : 1;
  const suitsOverview = max >= OVERVIEW.leastLength && measured.length > 0 && measured.length <= OVERVIEW.mostColumns;
  function overview(raw: tf.Tensor): tf.Tensor[] {
    const { networkInput, present } = scale(padTo(raw, max));
    return measured.flatMap((j) => {
      const [values, isValue] = [networkInput, present].map((all) => all.slice([j], [1]).squeeze([0]));
      return [spectrumFeatures(values, isValue), courseFeatures(values, isValue)];
    });
  }
  return {
    shape: { kind, max, features: countInputs(columns) + 2, stride },
    sources: momentSources(name, columns, true),
    statistics: (raw) => computeRecordMoments(scale(raw), true),
    overview: suitsOverview ? overview : undefined,
    networkInput(raw) {
      const { isRecord, networkInput } = scale(raw);
      // Two more features give the record's index: linearly, and as a reciprocal that tells the first few apart.
      const index = isRecord.cumsum(1);
      return tf.concat([isRecord, networkInput, index.mul(3 / max).sub(1.5), index.maximum(1).reciprocal().mul(2)]);
    },
  };
};

export const series: FieldKind = { ...scalar, records: { layOut, summarise, network } };
