/**
 * Causal convolutions: a window of four records, and then dilated layers that together reach back 19 more. No record
 * sees a later one, so the padding after a series changes nothing.
 */
import * as tf from "@tensorflow/tfjs";
import { dense } from "../network/layers.ts";
import { delay, silu } from "../network/ops.ts";
import { SUMMARY_WIDTH, type SummaryNetwork } from "./summary.ts";

const TAPS = [1, 2, 3];
const DILATIONS = [4, 15];

export const series: SummaryNetwork = (weights, { features, max }) => {
  const taps = TAPS.filter((lag) => lag < max);
  const window = dense(weights, (1 + taps.length) * features, SUMMARY_WIDTH, {
    gain: 2,
    bias: (i) => Math.sin(2.4 * i),
  });
  const middle = dense(weights, SUMMARY_WIDTH, SUMMARY_WIDTH, { gain: 2, hidden: true });
  // Narrow, because looking far back matters less than the window and costs as much.
  const far = DILATIONS.filter((lag) => lag < max).map((lag) => ({
    lag,
    squeeze: dense(weights, SUMMARY_WIDTH, 4),
    widen: dense(weights, 4, SUMMARY_WIDTH, { gain: 0.3 }),
  }));
  return (records) => {
    const local = silu(window(tf.concat([records, ...taps.map((lag) => delay(records, lag))])));
    return silu(far.reduce((h, { lag, squeeze, widen }) => h.add(widen(delay(squeeze(h).tanh(), lag))), middle(local)));
  };
};
