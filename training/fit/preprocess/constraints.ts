/**
 * Frees the parameters from all but fixed bounds on each: from moving bounds, and then from the constraints of circles,
 * simplexes and ordered vectors. `problem/unbounded.ts` does the like in plain numbers.
 */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../../numerics/rows.ts";
import { LEAST_SHARE, listBlocks, SIMPLEX_TOLERANCE } from "../../../problem/priors/blocks.ts";
import { ANYWHERE, type Support } from "../../../problem/priors/prior.ts";
import { linear, matrix } from "../../tensors/ops.ts";
import { TURN, wrapStandard } from "./angles.ts";
import { createBounds, fromUnbounded, isWithin, justInside, toUnbounded } from "./bounds.ts";
import { type FixedBounds, fixBounds } from "./moving-bounds.ts";

/** Between one block's values [size, points] and its coordinates [freedom, points]. */
interface Chart {
  readonly supports: readonly Support[];
  /** The log determinant is [points], and −∞ where the constraint is broken. */
  forward(theta: tf.Tensor): { value: tf.Tensor; logDet?: tf.Tensor };
  inverse(value: tf.Tensor): tf.Tensor;
}

const keepIf = (holds: tf.Tensor, logDet: tf.Tensor): tf.Tensor => tf.where(holds, logDet, -Infinity);

/** Only a change of scale. Where the circle is cut is left to the estimator. */
function chartCircle({ low, high }: Support): Chart {
  const [middle, unit] = [(low + high) / 2, (high - low) / TURN];
  return {
    supports: [{ ...ANYWHERE, kind: "circle" }],
    forward: (theta) => ({
      value: theta.sub(middle).div(unit),
      logDet: keepIf(isWithin(createBounds([{ low, high }], [0]), theta), tf.scalar(-Math.log(unit))),
    }),
    inverse: (value) => wrapStandard(value).mul(unit).add(middle).clipByValue(justInside(low, 1), justInside(high, -1)),
  };
}

/** Stick-breaking, whose logits are independent under a Dirichlet prior. The density is over all shares but the last. */
function chartSimplex(size: number): Chart {
  const logSigmoid = (x: tf.Tensor): tf.Tensor => x.minimum(0).sub(x.abs().neg().exp().add(1).log());
  return {
    supports: range(size - 1).map(() => ANYWHERE),
    forward(theta) {
      const shares = theta.maximum(LEAST_SHARE);
      // Summed from the later shares, since 1 less the earlier ones would lose the digits of a small remainder.
      const later = matrix(size - 1, size, (i, j) => j > i);
      const logs = shares.log();
      const isWhole = theta.sum(0).sub(1).abs().lessEqual(SIMPLEX_TOLERANCE);
      return {
        value: logs.slice([0], [size - 1]).sub(linear(later, shares).log()),
        logDet: keepIf(tf.logicalAnd(isWhole, theta.min(0).greaterEqual(0)), logs.sum(0).neg()),
      };
    },
    inverse(value) {
      const [own, earlier] = [matrix(size, size - 1, (i, j) => j === i), matrix(size, size - 1, (i, j) => j < i)];
      const logs = linear(own, logSigmoid(value)).add(linear(earlier, logSigmoid(value.neg())));
      const shares = logs.exp();
      return shares.div(shares.sum(0, true)).maximum(LEAST_SHARE);
    },
  };
}

/** Float32 may tie two elements. Their gap is then taken as this share of their size, which is under one of its steps. */
const TIED_GAP = 2 ** -25;
/** Keeps a sum of gaps within float32. */
const LARGEST_LOG_GAP = 80;

/** Each element is freed from its bounds. The coordinates are the first of those, and the logarithm of each gap. */
function chartOrdered({ low, high, logarithmic = false }: Support, size: number): Chart {
  const each = range(size).map(() => ({ low, high, logarithmic }));
  const bounds = createBounds(each, Array(size).fill(LEAST_SHARE));
  // The distance from an upper bound falls as the value rises.
  const side = bounds[0].form === "below" ? -1 : 1;
  const subtractPrevious = (x: tf.Tensor): tf.Tensor => x.slice([1]).sub(x.slice([0], [size - 1]));
  return {
    supports: range(size).map(() => ANYWHERE),
    forward(theta) {
      const { value, logSlope } = toUnbounded(bounds, theta);
      const least = value.slice([1]).abs().mul(TIED_GAP).maximum(LEAST_SHARE);
      const logGaps = subtractPrevious(value).mul(side).maximum(least).log();
      const isAllowed = tf.logicalAnd(isWithin(bounds, theta), subtractPrevious(theta).min(0).greaterEqual(0));
      return {
        value: tf.concat([value.slice([0], [1]), logGaps]),
        logDet: keepIf(isAllowed, logSlope.sum(0).sub(logGaps.sum(0))),
      };
    },
    inverse(value) {
      const gaps = value.slice([1]).minimum(LARGEST_LOG_GAP).exp().mul(side);
      const upTo = matrix(size, size, (i, j) => j <= i);
      const rows = tf.split(fromUnbounded(bounds, linear(upTo, tf.concat([value.slice([0], [1]), gaps]))), size);
      // An engine's functions are monotone only to rounding.
      for (let k = 1; k < size; k++) rows[k] = rows[k].maximum(rows[k - 1]);
      return tf.concat(rows);
    },
  };
}

function chooseChart(support: Support): Chart {
  const { kind, size = 1 } = support;
  if (kind === "circle") return chartCircle(support);
  if (kind === "simplex") return chartSimplex(size);
  if (kind === "ordered") return chartOrdered(support, size);
  return { supports: [support], forward: (value) => ({ value }), inverse: (value) => value };
}

/** The result has a support for each free coordinate, which is one fewer for each simplex. */
export function removeConstraints(declared: readonly Support[]): FixedBounds {
  const fixed = fixBounds(declared);
  if (declared.every(({ kind }) => kind === undefined)) return fixed;
  const blocks = listBlocks(fixed.supports);
  const charts = blocks.map(({ start }) => chooseChart(fixed.supports[start]));
  const split = (x: tf.Tensor, key: "size" | "freedom"): tf.Tensor[] =>
    tf.split(
      x.reshape([x.shape[0], -1]),
      blocks.map((block) => block[key]),
    );
  const join = (parts: tf.Tensor[], { shape }: tf.Tensor): tf.Tensor =>
    tf.concat(parts).reshape([-1, ...shape.slice(1)]);
  return {
    supports: charts.flatMap(({ supports }) => supports),
    forward(theta) {
      const moved = fixed.forward(theta);
      const parts = split(moved.value, "size").map((part, i) => charts[i].forward(part));
      const logDets = parts.flatMap(({ logDet }) => logDet?.reshape(theta.shape.slice(1)) ?? []);
      const values = parts.map(({ value }) => value);
      return { value: join(values, theta), logDet: logDets.reduce((sum, each) => each.add(sum), moved.logDet) };
    },
    inverse(value) {
      const parts = split(value, "freedom").map((part, i) => charts[i].inverse(part));
      return fixed.inverse(join(parts, value));
    },
  };
}
