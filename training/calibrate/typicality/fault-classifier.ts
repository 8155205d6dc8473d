/**
 * Tells simulated observations from corrupted ones (outlier exposure; Hendrycks, Mazeika and Dietterich 2019).
 * With a logit lₖ for each kind of fault, and 0 for none, the loss is the cross-entropy log(1 + Σₖ exp lₖ) − l(truth).
 *
 * A density alone is a weak test wherever a fault makes the data more ordinary, or touches one value in a hundred.
 * One small network looks at each value in turn, so that it knows a stuck channel wherever that is, and its outputs
 * are pooled for a network that sees the whole.
 */

import * as tf from "@tensorflow/tfjs";
import type { Rows } from "../../../numerics/rows.ts";
import { FAULTS } from "../../fields/faults.ts";
import { encoder } from "../../tensors/encoder.ts";
import { dense, staggeredBias } from "../../tensors/layers.ts";
import { detach, logSumExp, matrix, silu } from "../../tensors/ops.ts";
import { createWeights, type FitContext, fitAuxiliary } from "../auxiliary.ts";

/** The classifier's inputs for each value. The first two are the value and its residual. */
export const INPUTS_PER_VALUE = 6;
/** The width of the network that looks at one value. */
const VALUE_WIDTH = 8;
/** Past this many values, the whole is seen only through the pooled outputs. */
const MOST_SEEN_WHOLE = 40;
const SCHEDULE = { leastSteps: 100, rowsPerStep: 24, mostSteps: 5000, decay: 0.05, orthogonal: true };
/** A batch holds about `values` observed values, so that a step costs much the same for any observation. */
const BATCH = { values: 2 ** 14, least: 8, most: 256 };
const MOST_HELD_OUT = 2000;

/**
 * The examples are inputs [INPUTS_PER_VALUE · values], scaled posterior moments, and a label: 0 if clean, and
 * otherwise its kind of fault, from 1. Returns the function from the first two to the log odds of a fault, [N].
 */
export async function fitFaultClassifier(
  context: FitContext,
  examples: [inputs: Rows, moments: Rows, labels: Rows],
): Promise<(inputs: tf.Tensor, moments: tf.Tensor) => tf.Tensor> {
  const kinds = Object.keys(FAULTS).length;
  const p = examples[0].width / INPUTS_PER_VALUE;
  const whole = p <= MOST_SEEN_WHOLE ? 2 * p : 0;
  const size = whole > 8 ? { width: 48, blocks: 3 } : { width: 32, blocks: 1 };
  const weights = createWeights(context.seed, "faults");
  const first = dense(weights, INPUTS_PER_VALUE, VALUE_WIDTH, { gain: 2, bias: staggeredBias });
  const second = dense(weights, VALUE_WIDTH, VALUE_WIDTH);
  const body = encoder(weights, 2 * VALUE_WIDTH + whole + examples[1].width, { ...size, outputGain: 1 });
  const last = dense(weights, size.width, kinds, { gain: 0.1, bias: () => -Math.log(kinds) });
  function computeLogits(inputs: tf.Tensor, moments: tf.Tensor): tf.Tensor {
    const perValue = second(silu(first(inputs.reshape([INPUTS_PER_VALUE, p, -1]))));
    const pooled = [perValue.mean(1).mul(3), logSumExp(perValue, 1).sub(Math.log(p))];
    return last(body(tf.concat([...pooled, moments, ...(whole > 0 ? [inputs.slice([0], [whole])] : [])])));
  }
  function loss(inputs: tf.Tensor, moments: tf.Tensor, label: tf.Tensor): tf.Tensor {
    const logits = computeLogits(inputs, moments);
    const offset = detach(label).sub(matrix(kinds, 1, (k) => k + 1));
    const isKind = tf.sub(1, offset.abs()).relu();
    return tf.softplus(logSumExp(logits, 0)).sub(logits.mul(isKind).sum(0));
  }
  const batch = Math.max(BATCH.least, Math.min(BATCH.most, Math.floor(BATCH.values / p)));
  const schedule = { ...SCHEDULE, batch, mostHeldOut: MOST_HELD_OUT };
  const withFitted = await fitAuxiliary(context, { weights, loss }, examples, schedule, "Learning common faults");
  return (inputs, moments) => withFitted(() => logSumExp(computeLogits(inputs, moments), 0));
}
