/**
 * Tells simulated observations from spoiled ones (outlier exposure; Hendrycks, Mazeika and Dietterich 2019).
 *
 * A density alone is a weak test wherever a fault makes the data more ordinary, or touches one value in a hundred.
 * One small network looks at each value in turn, so that it knows a stuck channel wherever that is, and its findings
 * are pooled for a network that sees the whole.
 */

import * as tf from "@tensorflow/tfjs";
import type { Rows } from "../../../numerics/rows.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { holdOut, minimise } from "../../fit/optimise/minimise.ts";
import type { Reporter } from "../../progress.ts";
import { openStream } from "../../streams.ts";
import { encoder } from "../../tensors/encoder.ts";
import { dense, staggeredBias } from "../../tensors/layers.ts";
import { detach, logSumExp, matrix, silu } from "../../tensors/ops.ts";
import { Weights } from "../../tensors/weights.ts";

/** How many numbers are shown of each value. The first two are the value and its residual. */
export const CLUES = 6;

const EACH = 8;
/** Past this many values, the whole is seen only through the pooled findings. */
const MOST_SEEN_WHOLE = 40;

export interface FaultExamples {
  /** Rows of [CLUES, values], flattened. */
  readonly clues: Rows;
  readonly momentRows: Rows;
  /** One column: 0 for a sound observation, and otherwise its kind of fault, from 1. */
  readonly labels: Rows;
  readonly kinds: number;
}

/** Gives the function from clues [CLUES · values, N] and scaled gists to the log odds of a fault, [N]. */
export async function fitFaultClassifier(
  engine: Engine,
  { clues, momentRows, labels, kinds }: FaultExamples,
  seed: number,
  reporter: Reporter,
): Promise<(clues: tf.Tensor, moments: tf.Tensor) => tf.Tensor> {
  const p = clues.width / CLUES;
  const whole = p <= MOST_SEEN_WHOLE ? 2 * p : 0;
  const width = whole > 8 ? 48 : 32;
  const weights = new Weights(openStream(seed, "weights", 4));
  const first = dense(weights, CLUES, EACH, { gain: 2, bias: staggeredBias });
  const second = dense(weights, EACH, EACH);
  const body = encoder(weights, 2 * EACH + whole + momentRows.width, {
    width,
    blocks: whole > 8 ? 3 : 1,
    outputGain: 1,
  });
  const last = dense(weights, width, kinds, { gain: 0.1, bias: () => -Math.log(kinds) });
  function logitsOf(shown: tf.Tensor, moments: tf.Tensor): tf.Tensor {
    const found = second(silu(first(shown.reshape([CLUES, p, -1]))));
    const pooled = [found.mean(1).mul(3), logSumExp(found, 1).sub(Math.log(p))];
    return last(body(tf.concat([...pooled, moments, ...(whole > 0 ? [shown.slice([0], [whole])] : [])])));
  }
  function loss(shown: tf.Tensor, moments: tf.Tensor, label: tf.Tensor): tf.Tensor {
    const logits = logitsOf(shown, moments);
    const isKind = tf
      .sub(
        1,
        detach(label)
          .sub(matrix(kinds, 1, (k) => k + 1))
          .abs(),
      )
      .relu();
    return tf.softplus(logSumExp(logits, 0)).sub(logits.mul(isKind).sum(0));
  }
  const steps = Math.round(Math.min(5000, 100 + clues.count / 24));
  const batch = Math.max(8, Math.min(256, Math.floor(2 ** 14 / p)));
  const { values } = await minimise({
    engine,
    objective: { weights, loss },
    ...holdOut([clues, momentRows, labels], 2000),
    schedule: { steps, batch, rate: 0.01, decay: 0.05, orthogonal: true },
    seed,
    onStep: (step) => reporter.progress?.("Learning common faults", step, steps),
  });
  return (shown, moments) => weights.frozen(values, () => logSumExp(logitsOf(shown, moments), 0));
}
