/** The element-wise maps that a coupling block can apply. Controls are shaped [controls, coordinates, N, S]. */

import * as tf from "@tensorflow/tfjs";
import { findBin, softLimit, softmax, sumBefore } from "../../tensors/ops.ts";

export interface Bijection {
  /** How many numbers steer one coordinate. All zeros give the identity. */
  readonly controls: number;
  forward(x: tf.Tensor, controls: tf.Tensor): { y: tf.Tensor; logSlope: tf.Tensor };
  inverse(y: tf.Tensor, controls: tf.Tensor): tf.Tensor;
}

/** y = x · eˢ + t, with s softly bounded. */
export const affine: Bijection = {
  controls: 2,
  forward(x, controls) {
    const [s, t] = tf.unstack(controls);
    const logSlope = softLimit(s, 2);
    return { y: x.mul(logSlope.exp()).add(t), logSlope };
  },
  inverse(y, controls) {
    const [s, t] = tf.unstack(controls);
    return y.sub(t).div(softLimit(s, 2).exp());
  },
};

/** The spline's bins span ±`BOUND`, which holds nearly all of a standard normal. */
const [BINS, BOUND] = [8, 4];
/** The least share of that span in one bin, which keeps slopes finite. */
const LEAST_SHARE = 0.002;

type Segment = Record<"left" | "bottom" | "width" | "height" | "startSlope" | "endSlope", tf.Tensor>;

/** The spline's segment that holds `value`, measured from the lower corner, on the side of x or of y. */
function segmentAt(value: tf.Tensor, side: "x" | "y", controls: tf.Tensor): Segment {
  const [rawWidths, rawHeights, rawSlopes] = tf.split(controls, [BINS, BINS, BINS - 1]);
  const [free, least] = [2 * BOUND * (1 - BINS * LEAST_SHARE), 2 * BOUND * LEAST_SHARE];
  const [widths, heights] = [rawWidths, rawHeights].map((raw) => softmax(raw).mul(free).add(least));
  const [lefts, bottoms] = [sumBefore(widths), sumBefore(heights)];
  const bin = findBin(side === "x" ? lefts : bottoms, value);
  const select = (values: tf.Tensor, oneHot = bin): tf.Tensor => oneHot.mul(values).sum(0);
  // The two end knots select nothing, so their slope is 1 and the spline meets the identity smoothly.
  const slope = (from: number): tf.Tensor => softLimit(select(rawSlopes, bin.slice([from], [BINS - 1])), 5).exp();
  const [left, bottom, width, height] = [lefts, bottoms, widths, heights].map((values) => select(values));
  return { left, bottom, width, height, startSlope: slope(1), endSlope: slope(0) };
}

/** A monotone rational-quadratic spline (Durkan et al. 2019) on ±BOUND, and the identity outside. */
export const spline: Bijection = {
  controls: 3 * BINS - 1,
  forward(x, controls) {
    const inside = x.clipByValue(-BOUND, BOUND).add(BOUND);
    const { left, bottom, width, height, startSlope, endSlope } = segmentAt(inside, "x", controls);
    const t = inside.sub(left).div(width);
    const rest = tf.sub(1, t);
    const both = t.mul(rest);
    const chord = height.div(width);
    const below = chord.add(startSlope.add(endSlope).sub(chord.mul(2)).mul(both));
    const rise = height.mul(chord.mul(t.square()).add(startSlope.mul(both))).div(below);
    const steepness = endSlope.mul(t.square()).add(chord.mul(both).mul(2)).add(startSlope.mul(rest.square()));
    return { y: bottom.add(rise).add(x.sub(inside)), logSlope: chord.div(below).square().mul(steepness).log() };
  },
  inverse(y, controls) {
    const inside = y.clipByValue(-BOUND, BOUND).add(BOUND);
    const { left, bottom, width, height, startSlope, endSlope } = segmentAt(inside, "y", controls);
    const rise = inside.sub(bottom);
    const chord = height.div(width);
    const bend = rise.mul(startSlope.add(endSlope).sub(chord.mul(2)));
    const b = height.mul(startSlope).sub(bend);
    const a = height.mul(chord).sub(b);
    const c = chord.mul(rise);
    const t = c.mul(2).div(b.add(b.square().add(a.mul(c).mul(4)).relu().sqrt()));
    return left.add(t.mul(width)).add(y.sub(inside));
  },
};
