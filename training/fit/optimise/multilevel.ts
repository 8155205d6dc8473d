/**
 * Multilevel training (Hikida, Bharti, Jeffrey and Briol 2025). With fₗ the loss on level l's simulator,
 *
 *     loss = mean f₀ + Σₗ mean (fₗ − fₗ₋₁)
 *
 * is unbiased for the finest level's loss, and each difference has little variance where its two runs share their
 * noise. The subtracted terms can be driven down without limit, so the gradient is adjusted.
 */
import * as tf from "@tensorflow/tfjs";
import { sumTensors } from "../../tensors/ops.ts";

/** One tensor for each of the network's declarations. */
export type Gradient = readonly tf.Tensor[];

/** Keeps a zero gradient from being divided by. */
const TINY = 1e-12;

const dot = (a: Gradient, b: Gradient): tf.Tensor => sumTensors(a.map((part, i) => part.mul(b[i]).sum()));

/** `pairs` holds the gradients of each paired set's mean loss, on its finer level and on its coarser. */
export function multilevelGradient(base: Gradient, pairs: readonly (readonly [Gradient, Gradient])[]): tf.Tensor[] {
  // Each coarser level's gradient is scaled to the length of the finer one's.
  const correction = pairs
    .map(([fine, coarse]) => {
      const scale = dot(fine, fine).add(TINY).div(dot(coarse, coarse).add(TINY)).sqrt();
      return fine.map((part, i) => part.sub(coarse[i].mul(scale)));
    })
    .reduce((sum, each) => sum.map((part, i) => part.add(each[i])));
  // Where the two conflict, each loses its component along the other.
  const conflict = dot(base, correction).minimum(0);
  const [ofBase, ofCorrection] = [base, correction].map((own) => tf.sub(1, conflict.div(dot(own, own).add(TINY))));
  return base.map((part, i) => part.mul(ofBase).add(correction[i].mul(ofCorrection)));
}
