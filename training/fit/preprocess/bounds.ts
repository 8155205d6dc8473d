/** Bijections between each parameter's support and the whole line, so that no draw is ever rejected. */

import * as tf from "@tensorflow/tfjs";
import { getColumn, type Rows } from "../../../numerics/rows.ts";
import type { Support } from "../../../problem/priors/prior.ts";
import { FLOAT32_MAX, perFeature } from "../../tensors/ops.ts";

const FLOAT32_TINY = 1e-37;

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
      const gap = Math.min(value - low, high - value);
      if (gap > 0) closest = Math.min(closest, gap);
      else touches = true;
    }
    const nearest = touches && !support.logarithmic && Number.isFinite(closest) ? closest / 2 : 0;
    return Math.max(nearest, FLOAT32_TINY);
  });
}

export const createBounds = (supports: readonly Support[], margins: readonly number[]): Bound[] =>
  supports.map((support, j) => ({ ...support, form: classify(support), nearest: margins[j] }));

/** Applies `map` to each run of neighbouring parameters of one form, which keeps the graph small. */
function byRun<T>(bounds: readonly Bound[], x: tf.Tensor, map: (run: Bound[], part: tf.Tensor) => T): T[] {
  const runs: Bound[][] = [];
  for (const bound of bounds) {
    if (runs.at(-1)?.[0].form === bound.form) runs.at(-1)?.push(bound);
    else runs.push([bound]);
  }
  return tf
    .split(
      x,
      runs.map((run) => run.length),
    )
    .map((part, i) => map(runs[i], part));
}

const each = (run: readonly Bound[], pick: (bound: Bound) => number): tf.Tensor => perFeature(run.map(pick));

interface Mapped {
  readonly value: tf.Tensor;
  readonly logSlope: tf.Tensor;
}

function fromGaps(logAbove: tf.Tensor, logBelow: tf.Tensor, logSpan: tf.Tensor): Mapped {
  const y = logAbove.sub(logBelow);
  const value = y.mul(
    tf
      .div(
        2,
        y
          .square()
          .mul(4 * B)
          .add(A * A)
          .sqrt()
          .add(A),
      )
      .sqrt(),
  );
  const curve = value.square().mul(B);
  const logitSlope = curve.mul(2).add(A).div(curve.add(A).sqrt());
  return { value, logSlope: logSpan.sub(logAbove).sub(logBelow).sub(logitSlope.log()) };
}

function releaseRun(run: Bound[], theta: tf.Tensor): Mapped {
  const { form } = run[0];
  const [low, high] = [each(run, (bound) => bound.low), each(run, (bound) => bound.high)];
  const logGap = (gap: tf.Tensor): tf.Tensor => gap.maximum(each(run, (bound) => bound.nearest)).log();
  if (form === "free") return { value: theta, logSlope: theta.zerosLike() };
  if (form === "between") {
    return fromGaps(
      logGap(theta.sub(low)),
      logGap(high.sub(theta)),
      each(run, (b) => Math.log(b.high - b.low)),
    );
  }
  if (form === "logarithmic") {
    const inside = theta.maximum(low).minimum(high);
    const gapOf = (ratio: tf.Tensor): tf.Tensor => ratio.log().maximum(3e-8).log();
    const logSpan = each(run, (bound) => Math.log(Math.log(bound.high / bound.low)));
    const { value, logSlope } = fromGaps(gapOf(inside.div(low)), gapOf(high.div(inside)), logSpan);
    return { value, logSlope: logSlope.sub(inside.log()) };
  }
  const value = logGap(form === "above" ? theta.sub(low) : high.sub(theta));
  return { value, logSlope: value.neg() };
}

/** θ [D, points] to unbounded values, and the log slope at each. */
export function toUnbounded(bounds: readonly Bound[], theta: tf.Tensor): Mapped {
  const parts = byRun(bounds, theta, releaseRun);
  return { value: tf.concat(parts.map((part) => part.value)), logSlope: tf.concat(parts.map((part) => part.logSlope)) };
}

function confineRun(run: Bound[], z: tf.Tensor): tf.Tensor {
  const { form } = run[0];
  const [low, high] = [each(run, (bound) => bound.low), each(run, (bound) => bound.high)];
  if (form === "free") return z;
  if (form === "above") return low.add(z.exp());
  if (form === "below") return high.sub(z.exp());
  const capped = z.clipByValue(-13, 13);
  // Engines approximate their sigmoid with an absolute error, which would blur values next to a bound.
  const share = capped.mul(capped.square().mul(B).add(A).sqrt()).neg().exp().add(1).reciprocal();
  if (form === "between") return share.mul(each(run, (bound) => bound.high - bound.low)).add(low);
  return share
    .mul(each(run, (bound) => Math.log(bound.high / bound.low)))
    .exp()
    .mul(low);
}

/** A float32 strictly inside `bound`, on the side that `direction` points to. */
function justInside(bound: number, direction: 1 | -1): number {
  if (!Number.isFinite(bound)) return -direction * FLOAT32_MAX;
  return Math.fround(bound + direction * Math.max(Math.abs(bound) * 2 ** -23, FLOAT32_TINY));
}

/** The inverse of `toUnbounded`. Rounding never takes a value onto or past a bound. */
export function fromUnbounded(bounds: readonly Bound[], z: tf.Tensor): tf.Tensor {
  return tf
    .concat(byRun(bounds, z, confineRun))
    .maximum(each(bounds, ({ low }) => justInside(low, 1)))
    .minimum(each(bounds, ({ high }) => justInside(high, -1)));
}

/** Whether every parameter of each point lies within its bounds. */
export function isWithin(bounds: readonly Bound[], theta: tf.Tensor): tf.Tensor {
  const inside = tf.logicalAnd(
    theta.greaterEqual(each(bounds, (b) => b.low)),
    theta.lessEqual(each(bounds, (b) => b.high)),
  );
  return tf.cast(inside, "float32").min(0).greater(0);
}
