/**
 * Parameters that pile up on a bound, as clipped draws do. No density has such a point mass, so the parameter is modelled
 * as censored, as in a Tobit model: a value on the bound is dequantised over a strip beyond it, and draws are clipped.
 */

import * as tf from "@tensorflow/tfjs";
import { createRows, getColumn, type Rows } from "../../../numerics/rows.ts";
import { computeMoments, countBelow } from "../../../numerics/statistics.ts";
import type { Support } from "../../../problem/priors/prior.ts";
import { openStream } from "../../streams.ts";
import { FLOAT32_MAX, perFeature } from "../../tensors/ops.ts";

/** For each parameter, the width of the strip beyond each bound, or 0. */
export type Strips = readonly Readonly<Record<"low" | "high", number>>[];

/** Fewer values on a bound are left to the bijection's margin, at little cost to coverage. */
const LEAST_MASS = { share: 0.005, rows: 5 };
/** Rounding alone puts a steep density's values on its bound. Then over `share` as many lie `within` this many sds. */
const STEEP = { within: 1e-5, share: 0.1 };

/** The share of a strip that is used, so that float32 rounds no value onto its far edge. */
const STRIP_USED = 0.999;

/** A strip is as wide as the stretch inside the bound that holds as many values, so the prior has no step there. */
function measureStrip(values: Float32Array, bound: number): number {
  const rounded = Math.fround(bound);
  const inside = values.filter((value) => value !== rounded);
  const mass = values.length - inside.length;
  if (mass < Math.max(LEAST_MASS.rows, LEAST_MASS.share * values.length) || inside.length === 0) return 0;
  const distances = inside.map((value) => Math.abs(value - rounded)).sort();
  if (countBelow(distances, STEEP.within * computeMoments(values).sd) > STEEP.share * mass) return 0;
  return distances[Math.min(mass, distances.length >> 1)];
}

/** Undefined where no parameter is censored. */
export function fitStrips(supports: readonly Support[], theta: Rows): Strips | undefined {
  const strips = supports.map(({ low, high, logarithmic }, j) => {
    const values = getColumn(theta, j);
    return logarithmic ? { low: 0, high: 0 } : { low: measureStrip(values, low), high: measureStrip(values, high) };
  });
  return strips.some(({ low, high }) => low + high > 0) ? strips : undefined;
}

/** Places each censored value in its strip. */
export function drawStripNoise(count: number, width: number): Rows {
  const generator = openStream(0, "dequantisation", 1);
  const noise = new Float32Array(count * width).map(() => STRIP_USED * generator.uniform() - 0.5);
  return createRows(count, width, noise);
}

interface Censoring {
  /** With the strips. */
  readonly supports: readonly Support[];
  /** Moves θ [D, points] off the bounds: to the middle of the strip, plus `noise` in (−½, ½) of its width. */
  spread(theta: tf.Tensor, noise?: tf.Tensor): tf.Tensor;
  clip(theta: tf.Tensor): tf.Tensor;
}

export function createCensoring(supports: readonly Support[], strips: Strips | undefined): Censoring {
  if (!strips) return { supports, spread: (theta) => theta, clip: (theta) => theta };
  const perBound = (side: "low" | "high"): tf.Tensor =>
    perFeature(supports.map((support) => Math.max(-FLOAT32_MAX, Math.min(FLOAT32_MAX, support[side]))));
  return {
    supports: supports.map((each, j) => ({ ...each, low: each.low - strips[j].low, high: each.high + strips[j].high })),
    spread(theta, noise) {
      const [below, above] = (["low", "high"] as const).map((side) =>
        tf.cast(theta.equal(perBound(side)), "float32").mul(perFeature(strips.map((strip) => strip[side]))),
      );
      return theta.add(above.sub(below).mul(noise?.add(0.5) ?? 0.5));
    },
    clip: (theta) => theta.maximum(perBound("low")).minimum(perBound("high")),
  };
}
