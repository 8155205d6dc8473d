/**
 * Bounds that move with earlier parameters. Such a parameter is modelled as u = (θ − origin) / span, whose own bounds
 * are fixed: its share of the way between two bounds, or its distance from one.
 */

import type { Tensor } from "@tensorflow/tfjs";
import type { Line, Support } from "../../../problem/priors/prior.ts";
import { FLOAT32_MAX, linear, matrix } from "../../tensors/ops.ts";

export interface Pinned {
  /** The supports of u. */
  readonly supports: readonly Support[];
  /** θ [D, …] to u, and the log determinant. */
  forward(theta: Tensor): { value: Tensor; logDet: Tensor | number };
  inverse(value: Tensor): Tensor;
}

const constant = (intercept: number): Line => ({ intercept, slopes: [] });

function frameOf(support: Support, size: number): { origin: Line; span: Line; support: Support } {
  const { from, to } = support.moving ?? {};
  const nearer = from ?? to;
  if (!nearer) return { origin: constant(0), span: constant(1), support };
  if (!from || !to) return { origin: nearer, span: constant(from ? 1 : -1), support: { low: 0, high: Infinity } };
  const slopes = Array.from({ length: size }, (_, j) => (to.slopes[j] ?? 0) - (from.slopes[j] ?? 0));
  return { origin: from, span: { intercept: to.intercept - from.intercept, slopes }, support: { low: 0, high: 1 } };
}

export function pinBounds(supports: readonly Support[]): Pinned {
  const depth = supports.filter(({ moving }) => moving).length;
  if (depth === 0) return { supports, forward: (value) => ({ value, logDet: 0 }), inverse: (value) => value };
  const d = supports.length;
  const frames = supports.map((support) => frameOf(support, d));
  const at = (key: "origin" | "span", theta: Tensor): Tensor =>
    linear(
      matrix(d, d, (i, j) => frames[i][key].slopes[j] ?? 0),
      theta.reshape([d, -1]),
    )
      .add(matrix(d, 1, (i) => frames[i][key].intercept))
      .reshape(theta.shape);
  return {
    supports: frames.map(({ support }) => support),
    forward(theta) {
      const span = at("span", theta);
      return { value: theta.sub(at("origin", theta)).div(span), logDet: span.abs().log().sum(0).neg() };
    },
    // Each pass settles at least one more parameter, since each depends only on earlier ones.
    inverse(value) {
      let theta = value;
      for (let pass = 0; pass < depth; pass++)
        theta = at("span", theta).mul(value).add(at("origin", theta)).clipByValue(-FLOAT32_MAX, FLOAT32_MAX);
      return theta;
    },
  };
}
