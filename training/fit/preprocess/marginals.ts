/** Each variable to a standard scale on its own, for estimators that must leave the variables unmixed. */

import * as tf from "@tensorflow/tfjs";
import type { Rows } from "../../../numerics/rows.ts";
import type { Support } from "../../../problem/priors/prior.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { applyTransforms, fitTransforms, invertTransforms } from "../../tensors/asinh.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { perFeature } from "../../tensors/ops.ts";
import { createBounds, fitMargins, fromUnbounded, toUnbounded } from "./bounds.ts";

/** Both take [variables, points]. The inverse keeps the bounds, and rounds the integers. */
export interface Marginals {
  forward(values: tf.Tensor): tf.Tensor;
  inverse(standard: tf.Tensor): tf.Tensor;
}

/** Nats per value that a curved asinh transform must gain. */
const LEAST_GAIN = 0.1;

export async function fitMarginals(engine: Engine, supports: readonly Support[], rows: Rows): Promise<Marginals> {
  const cells = supports.map((each) => (each.integer ? { low: each.low - 0.5, high: each.high + 0.5 } : each));
  const bounds = createBounds(cells, fitMargins(cells, rows));
  const unbounded = await mapRows(engine, [rows], (values) => toUnbounded(bounds, values).value);
  const transforms = fitTransforms(unbounded, LEAST_GAIN);
  return {
    forward: (values) => applyTransforms(transforms, toUnbounded(bounds, values).value).value,
    inverse(standard) {
      const values = fromUnbounded(bounds, invertTransforms(transforms, standard));
      if (!supports.some(({ integer }) => integer)) return values;
      const isWhole = perFeature(supports.map(({ integer }) => Number(integer === true))).greater(0);
      // Negated twice, the second time by subtraction, which turns −0 into 0.
      return tf.where(isWhole, tf.sub(0, values.round().neg()), values);
    },
  };
}
