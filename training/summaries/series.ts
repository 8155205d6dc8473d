/**
 * Causal convolutions: a window of a few records, and then dilated layers that together reach back 19 windows more. No
 * window sees a later one, so the padding after a series changes nothing. A long series is taken in strides, which
 * divides the cost by their length.
 */
import * as tf from "@tensorflow/tfjs";
import { dense } from "../network/layers.ts";
import { delay, padTo, silu } from "../network/ops.ts";
import { pool, SUMMARY_WIDTH, type SummaryNetwork } from "./summary.ts";

const TAPS = [1, 2, 3];
const DILATIONS = [4, 15];
/** How many records of the stride before a window also holds. */
const OVERLAP = 2;

/** Records [F, R, N] to [stride, F, windows, N]. */
function inStrides(records: tf.Tensor, max: number, stride: number): tf.Tensor {
  const [features, , n] = records.shape;
  const windows = Math.ceil(max / stride);
  const whole = tf.pad(padTo(records, max), [
    [0, 0],
    [0, windows * stride - max],
    [0, 0],
  ]);
  return whole.reshape([features, windows, stride, n]).transpose([2, 0, 1, 3]);
}

export const series: SummaryNetwork = (weights, { features, max, stride = 1 }) => {
  const taps = TAPS.filter((lag) => lag < max);
  const window = dense(
    weights,
    stride > 1 ? (stride + OVERLAP) * (1 + features) : (1 + taps.length) * features,
    SUMMARY_WIDTH,
    {
      gain: 2,
      bias: (i) => Math.sin(2.4 * i),
    },
  );
  const middle = dense(weights, SUMMARY_WIDTH, SUMMARY_WIDTH, { gain: 2, hidden: true });
  // Narrow, because looking far back matters less than the window and costs as much.
  const far = DILATIONS.filter((lag) => lag < max / stride).map((lag) => ({
    lag,
    squeeze: dense(weights, SUMMARY_WIDTH, 4),
    widen: dense(weights, 4, SUMMARY_WIDTH, { gain: 0.3 }),
  }));

  function windowsOf(shown: tf.Tensor): { values: tf.Tensor; isWindow: tf.Tensor } {
    if (stride === 1) {
      const [isWindow, records] = tf.split(shown, [1, features]);
      return { isWindow, values: tf.concat([records, ...taps.map((lag) => delay(records, lag))]) };
    }
    const strides = inStrides(shown, max, stride);
    const own = strides.reshape([-1, ...strides.shape.slice(2)]);
    const before = delay(own.slice([(stride - OVERLAP) * (1 + features)]), 1);
    return { isWindow: own.slice([0], [1]), values: tf.concat([own, before]) };
  }

  return (shown) => {
    const { values, isWindow } = windowsOf(shown);
    const local = middle(silu(window(values)));
    return pool(
      silu(far.reduce((h, { lag, squeeze, widen }) => h.add(widen(delay(squeeze(h).tanh(), lag))), local)),
      isWindow,
    );
  };
};
