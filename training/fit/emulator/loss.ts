/**
 * The emulator's loss, from Student's t likelihood of each standardised residual r = (x − m) / s:
 *
 *     (ν + 1) / 2 · log(ν + r²) + c · log s
 *
 * Its heavy tails let the emulator give up on a hard corner of the prior. Where a value's own draw z was recorded, the
 * gradient that z alone would give is subtracted. That is a control variate: it has mean zero, and it leaves no noise
 * in the gradient of an exact emulator.
 */
import * as tf from "@tensorflow/tfjs";
import { detach } from "../../tensors/ops.ts";
import { masked, type Prediction } from "./prediction.ts";

/** ν, the degrees of freedom. */
const DEGREES = 8;
/** c: the mean of z · ψ(z) for a standard normal z. Weighting the log spread by it makes the spread a normal's sd. */
const CONSISTENCY = 0.8518;

/** ψ: the slope of the loss in a standardised residual. */
const influence = (z: tf.Tensor): tf.Tensor => z.mul(DEGREES + 1).div(z.square().add(DEGREES));

/** [N], for one point each. `draws` is [N, V], with NaN for a value whose draw is not known. */
export function emulatorLoss(prediction: Prediction, draws?: tf.Tensor): tf.Tensor {
  if ("logProb" in prediction) return masked(prediction.logProb, prediction).sum([1, 2]).neg();
  const { value, centre, logSpread } = prediction;
  const precision = logSpread.neg().exp();
  const offset = value.sub(centre);
  const logKernel = offset.mul(precision).square().add(DEGREES).log();
  const misfit = logKernel.mul((DEGREES + 1) / 2);
  if (!draws) return masked(misfit.add(logSpread.mul(CONSISTENCY)), prediction).sum([1, 2]);
  const isKnown = draws.equal(draws).expandDims(1);
  const z = tf.where(isKnown, draws.expandDims(1), 0);
  const psi = influence(z);
  const terms = misfit
    .add(logSpread.mul(tf.where(isKnown, psi.mul(z), CONSISTENCY)))
    .sub(offset.mul(detach(precision).mul(psi)));
  return masked(terms, prediction).sum([1, 2]);
}
