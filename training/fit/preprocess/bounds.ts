/** Bijections between each parameter's support and the whole line, so that no draw is ever rejected. */

import * as tf from "@tensorflow/tfjs";
import { getColumn, type Rows } from "../../../numerics/rows.ts";
import type { Support } from "../../../problem/priors/prior.ts";
import { FLOAT32_MAX, perFeature } from "../../tensors/ops.ts";

/** Just above float32's subnormal range. */
const FLOAT32_TINY = 1e-37;
/** Under float32's spacing near 1, so it stands in only for the logarithm of a ratio that has rounded to 1. */
const LEAST_LOG_RATIO = 3e-8;
/** Its logit is about 87, whose exponential float32 can just hold. */
const LARGEST_PROBIT = 13;

/**
 * The logit y relates to z by y = z · √(A + B·z²), which makes z the probit to within 2%: a uniform prior becomes a
 * normal one. Unlike the probit, this has a closed form both ways and keeps its digits next to a bound.
 */
const A = 8 / Math.PI;
const B = 0.25;

type Form = "free" | "above" | "below" | "between" | "logarithmic";

export interface Bound extends Support {
  readonly form: Form;
  /** A value on a bound is treated as this far from it. */
  readonly nearest: number;
}

function classify({ low, high, logarithmic }: Support): Form {
  if (Number.isFinite(low) && Number.isFinite(high)) return logarithmic ? "logarithmic" : "between";
  return Number.isFinite(low) ? "above" : Number.isFinite(high) ? "below" : "free";
}

/** For each parameter, the `nearest` of its `Bound`. */
export function fitMargins(supports: readonly Support[], theta: Rows): number[] {
  return supports.map((support, j) => {
    const [low, high] = [Math.fround(support.low), Math.fround(support.high)];
    let closest = Infinity;
    let touches = false;
    for (const value of getColumn(theta, j)) {
      const distance = Math.min(value - low, high - value);
      if (distance > 0) closest = Math.min(closest, distance);
      else touches = true;
    }
    const nearest = touches && !support.logarithmic && Number.isFinite(closest) ? closest / 2 : 0;
    return Math.max(nearest, FLOAT32_TINY);
  });
}

export const createBounds = (supports: readonly Support[], margins: readonly number[]): Bound[] =>
  supports.map((support, j) => ({ ...support, form: classify(support), nearest: margins[j] }));

/** Applies `map` to each group of neighbouring parameters of one form, which keeps the graph small. */
function mapByForm<T>(bounds: readonly Bound[], x: tf.Tensor, map: (group: Bound[], part: tf.Tensor) => T): T[] {
  const groups: Bound[][] = [];
  for (const bound of bounds) {
    if (groups.at(-1)?.[0].form === bound.form) groups.at(-1)?.push(bound);
    else groups.push([bound]);
  }
  const sizes = groups.map((group) => group.length);
  return tf.split(x, sizes).map((part, i) => map(groups[i], part));
}

const perBound = (group: readonly Bound[], pick: (bound: Bound) => number): tf.Tensor => perFeature(group.map(pick));

interface Mapped {
  readonly value: tf.Tensor;
  readonly logSlope: tf.Tensor;
}

function approximateProbit(logAbove: tf.Tensor, logBelow: tf.Tensor, logSpan: tf.Tensor): Mapped {
  const y = logAbove.sub(logBelow);
  const scaled = y.square().mul(4 * B);
  const root = scaled.add(A * A).sqrt();
  const value = y.mul(tf.div(2, root.add(A)).sqrt());
  const curve = value.square().mul(B);
  const logitSlope = curve.mul(2).add(A).div(curve.add(A).sqrt());
  return { value, logSlope: logSpan.sub(logAbove).sub(logBelow).sub(logitSlope.log()) };
}

function unboundGroup(group: Bound[], theta: tf.Tensor): Mapped {
  const { form } = group[0];
  const [low, high] = [perBound(group, (bound) => bound.low), perBound(group, (bound) => bound.high)];
  const logDistance = (distance: tf.Tensor): tf.Tensor =>
    distance.maximum(perBound(group, (bound) => bound.nearest)).log();
  if (form === "free") return { value: theta, logSlope: theta.zerosLike() };
  if (form === "between") {
    const logSpan = perBound(group, (bound) => Math.log(bound.high - bound.low));
    return approximateProbit(logDistance(theta.sub(low)), logDistance(high.sub(theta)), logSpan);
  }
  if (form === "logarithmic") {
    const inside = theta.maximum(low).minimum(high);
    const logLogRatio = (ratio: tf.Tensor): tf.Tensor => ratio.log().maximum(LEAST_LOG_RATIO).log();
    const logSpan = perBound(group, (bound) => Math.log(Math.log(bound.high / bound.low)));
    const { value, logSlope } = approximateProbit(logLogRatio(inside.div(low)), logLogRatio(high.div(inside)), logSpan);
    return { value, logSlope: logSlope.sub(inside.log()) };
  }
  const value = logDistance(form === "above" ? theta.sub(low) : high.sub(theta));
  return { value, logSlope: value.neg() };
}

/** θ [D, points] to unbounded values, and the log slope at each. */
export function toUnbounded(bounds: readonly Bound[], theta: tf.Tensor): Mapped {
  const parts = mapByForm(bounds, theta, unboundGroup);
  return { value: tf.concat(parts.map((part) => part.value)), logSlope: tf.concat(parts.map((part) => part.logSlope)) };
}

function boundGroup(group: Bound[], z: tf.Tensor): tf.Tensor {
  const { form } = group[0];
  const [low, high] = [perBound(group, (bound) => bound.low), perBound(group, (bound) => bound.high)];
  if (form === "free") return z;
  if (form === "above") return low.add(z.exp());
  if (form === "below") return high.sub(z.exp());
  const capped = z.clipByValue(-LARGEST_PROBIT, LARGEST_PROBIT);
  // Engines approximate their sigmoid with an absolute error, which would lose the digits of values next to a bound.
  const share = capped.mul(capped.square().mul(B).add(A).sqrt()).neg().exp().add(1).reciprocal();
  if (form === "between") return share.mul(perBound(group, (bound) => bound.high - bound.low)).add(low);
  const logSpan = perBound(group, (bound) => Math.log(bound.high / bound.low));
  return share.mul(logSpan).exp().mul(low);
}

/** A float32 strictly inside `bound`, on the side that `direction` points to. */
export function justInside(bound: number, direction: 1 | -1): number {
  if (!Number.isFinite(bound)) return -direction * FLOAT32_MAX;
  return Math.fround(bound + direction * Math.max(Math.abs(bound) * 2 ** -23, FLOAT32_TINY));
}

/** The inverse of `toUnbounded`. Rounding never takes a value onto or past a bound. */
export function fromUnbounded(bounds: readonly Bound[], z: tf.Tensor): tf.Tensor {
  const floor = perBound(bounds, ({ low }) => justInside(low, 1));
  const ceiling = perBound(bounds, ({ high }) => justInside(high, -1));
  const parts = mapByForm(bounds, z, boundGroup);
  return tf.concat(parts).maximum(floor).minimum(ceiling);
}

/** Whether every parameter of each point lies within its bounds. */
export function isWithin(bounds: readonly Bound[], theta: tf.Tensor): tf.Tensor {
  const [low, high] = [perBound(bounds, (bound) => bound.low), perBound(bounds, (bound) => bound.high)];
  const inside = tf.logicalAnd(theta.greaterEqual(low), theta.lessEqual(high));
  return tf.cast(inside, "float32").min(0).greater(0);
}
