/** The denoiser: a transformer with a token for each variable. Tensors are [features, tokens, points]. */
import * as tf from "@tensorflow/tfjs";
import { range } from "../../../../numerics/rows.ts";
import { softNorm } from "../../../tensors/encoder.ts";
import { dense } from "../../../tensors/layers.ts";
import { matrix, silu } from "../../../tensors/ops.ts";
import type { Weights } from "../../../tensors/weights.ts";
import { ANGLE_FEATURES, embedAngle } from "../diffusion.ts";
import { limitInput } from "../estimator.ts";

/** Values and known flags [T, M], and angles [1, M] or [1, 1], to velocities [T, M]. */
export type Denoiser = (values: tf.Tensor, known: tf.Tensor, angle: tf.Tensor) => tf.Tensor;
/** Whether one token may attend to another. */
export type Attends = (token: number, other: number) => boolean;

/** The transformer runs on every token at every step of every draw, so it is small. */
const [WIDTH, HEADS, LAYERS] = [32, 2, 3];

function attend(projected: readonly tf.Tensor[], attends: Attends | undefined): tf.Tensor {
  const [, tokens, points] = projected[0].shape as number[];
  // Plain two-axis transposes, which engines do far faster than any other kind.
  const byHead = [-1, WIDTH / HEADS, tokens];
  const [query, key, value] = projected.map((x) => x.reshape([-1, points]).transpose().reshape(byHead));
  const scores = tf.matMul(query, key, true, false);
  const masked = attends && matrix(tokens, tokens, (i, j) => (attends(i, j) ? 0 : -1e4));
  const shares = tf.softmax(masked ? scores.add(masked) : scores);
  const mixed = tf.matMul(value, shares, false, true).reshape([points, -1]);
  return mixed.transpose().reshape(projected[0].shape);
}

export function transformer(weights: Weights, tokens: number, attends?: Attends): Denoiser {
  const perToken = (spread: number): (() => tf.Tensor) => weights.declare([WIDTH, tokens, 1], { spread });
  const [identity, ifKnown, slope, slopeIfKnown, readout] = [0.7, 0.5, 1, 0.5, 0].map(perToken);
  const fromAngle = dense(weights, ANGLE_FEATURES, WIDTH);
  const films = dense(weights, WIDTH, 2 * LAYERS * WIDTH, { gain: 0.3, bias: (i) => Number(i < LAYERS * WIDTH) });
  const square = (gain: number, bias = 0): ReturnType<typeof dense> =>
    dense(weights, WIDTH, WIDTH, { hidden: true, gain, bias: () => bias });
  const layers = range(LAYERS).map(() => ({
    projections: [0.5, 0.5, 1].map((gain) => square(gain)),
    merge: square(0.5),
    inner: square(1),
    gate: square(0.3, 1),
    outer: square(0.5),
  }));
  return (values, known, angle) => {
    const [value, flag] = [limitInput(values).expandDims(0), known.expandDims(0)];
    const film = tf.split(films(silu(fromAngle(embedAngle(angle)))).expandDims(1), 2 * LAYERS);
    let h = slope().add(slopeIfKnown().mul(flag)).mul(value).add(identity()).add(ifKnown().mul(flag));
    for (const [i, { projections, merge, inner, gate, outer }] of layers.entries()) {
      const normalised = softNorm(h);
      const projected = projections.map((project) => project(normalised));
      h = h.add(merge(attend(projected, attends)));
      const scaled = softNorm(h).mul(film[i]);
      const modulated = scaled.add(film[LAYERS + i]);
      h = h.add(outer(silu(inner(modulated)).mul(gate(modulated))));
    }
    return h.mul(readout()).sum(0).mul(0.25);
  };
}
