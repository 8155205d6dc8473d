/** Priors whose values are more than numbers between two bounds: angles, shares of a whole, and ascending lists. */

import { range } from "../../numerics/rows.ts";
import * as check from "../arguments.ts";
import { logDensity, only } from "../likelihood/log-density.ts";
import { tf } from "../likelihood/tensorflow.ts";
import { type Prior, scalarPrior } from "./prior.ts";

/** An angle, a phase or a time of day: uniform on a circle where `low` and `high` are the same point. */
export function circular(low: number, high: number): Prior<number> {
  check.range("circular", low, high);
  const prior = scalarPrior(
    `circular(${low}, ${high})`,
    { kind: "circle", low, high },
    (random) => random.circular(low, high),
    (x) => logDensity.uniform(x, low, high),
  );
  return {
    ...prior,
    rescale: ({ offset: [offset], scale: [scale] }) => circular((low - offset) / scale, (high - offset) / scale),
  };
}

/** Positive shares that sum to 1, whose means are in proportion to `weights`. */
export function dirichlet(weights: readonly number[]): Prior<number[]> {
  check.concentrations(weights);
  return {
    kind: "prior",
    label: `dirichlet(${JSON.stringify(weights)})`,
    length: weights.length,
    support: { kind: "simplex", low: 0, high: 1 },
    sample: (random) => random.dirichlet(weights),
    logProb: (x) => logDensity.dirichlet(x, weights),
  };
}

/** `length` independent draws from `prior`, in ascending order. */
export function ordered(length: number, prior: Prior<number>): Prior<number[]> {
  check.orderable(length, prior);
  const { label, support, logProb, rescale } = prior;
  const logOrders = range(length).reduce((sum, k) => sum + Math.log(k + 1), 0);
  return {
    kind: "prior",
    label: `ordered(${length}, ${label})`,
    length,
    support: { ...support, kind: "ordered" },
    sample: (random) => random.ordered(length, prior),
    logProb:
      logProb &&
      ((x) => {
        const before = tf.gather(
          x,
          range(length).map((k) => Math.max(0, k - 1)),
          1,
        );
        return only(x.greaterEqual(before), logProb(x).add(logOrders / length));
      }),
    // The elements share one rescaling, or they would not stay in order.
    rescale(rescaling) {
      const rescaled = rescale?.(rescaling);
      return rescaled && ordered(length, rescaled as Prior<number>);
    },
  };
}
