/**
 * Bounds that move with earlier parameters. Such a parameter is modelled as u = (θ − origin) / span, whose own bounds
 * are fixed: its share of the way between two bounds, or its distance from one.
 */

import type { Tensor } from "@tensorflow/tfjs";
import type { Line, Support } from "../../../problem/priors/prior.ts";
import { FLOAT32_MAX, linear, matrix } from "../../tensors/ops.ts";

export interface FixedBounds {
  /** The supports of u. */
  readonly supports: readonly Support[];
  /** θ [D, …] to u, and the log determinant. */
  forward(theta: Tensor): { value: Tensor; logDet: Tensor | number };
  inverse(value: Tensor): Tensor;
}

const constant = (intercept: number): Line => ({ intercept, slopes: [] });

function findRescaling(support: Support, size: number): { origin: Line; span: Line; support: Support } {
  const { from, to } = support.moving ?? {};
  const nearer = from ?? to;
  if (!nearer) return { origin: constant(0), span: constant(1), support };
  if (!from || !to) return { origin: nearer, span: constant(from ? 1 : -1), support: { low: 0, high: Infinity } };
  const slopes = Array.from({ length: size }, (_, j) => (to.slopes[j] ?? 0) - (from.slopes[j] ?? 0));
  return { origin: from, span: { intercept: to.intercept - from.intercept, slopes }, support: { low: 0, high: 1 } };
}

export function fixBounds(supports: readonly Support[]): FixedBounds {
  const depth = supports.filter(({ moving }) => moving).length;
  if (depth === 0) return { supports, forward: (value) => ({ value, logDet: 0 }), inverse: (value) => value };
  const d = supports.length;
  const rescalings = supports.map((support) => findRescaling(support, d));
  function evaluate(key: "origin" | "span", theta: Tensor): Tensor {
    const slopes = matrix(d, d, (i, j) => rescalings[i][key].slopes[j] ?? 0);
    const intercepts = matrix(d, 1, (i) => rescalings[i][key].intercept);
    const points = theta.reshape([d, -1]);
    return linear(slopes, points).add(intercepts).reshape(theta.shape);
  }
  return {
    supports: rescalings.map(({ support }) => support),
    forward(theta) {
      const span = evaluate("span", theta);
      return { value: theta.sub(evaluate("origin", theta)).div(span), logDet: span.abs().log().sum(0).neg() };
    },
    // Each pass settles at least one more parameter, since each depends only on earlier ones.
    inverse(value) {
      let theta = value;
      for (let pass = 0; pass < depth; pass++) {
        const offset = evaluate("span", theta).mul(value);
        theta = offset.add(evaluate("origin", theta)).clipByValue(-FLOAT32_MAX, FLOAT32_MAX);
      }
      return theta;
    },
  };
}
