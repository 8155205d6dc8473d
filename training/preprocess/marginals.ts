/** Each variable to a standard scale on its own, for estimators that must leave the variables unmixed. */
import * as tf from "@tensorflow/tfjs";
import type { Engine } from "../../runtime/engine.ts";
import { perFeature } from "../network/ops.ts";
import type { Support } from "../problem/priors.ts";
import type { Rows } from "../rows.ts";
import { mapRows } from "../trace/map-rows.ts";
import { confine, fitBounds, release } from "./bounds.ts";
import { fitWarps, unwarp, warp } from "./warp.ts";

/** Both take [variables, points]. The inverse keeps the bounds, and rounds the integers. */
export interface Marginals {
  forward(values: tf.Tensor): tf.Tensor;
  inverse(standard: tf.Tensor): tf.Tensor;
}

const LEAST_GAIN = 0.1;

export async function fitMarginals(engine: Engine, supports: readonly Support[], rows: Rows): Promise<Marginals> {
  const cells = supports.map((each) => (each.integer ? { low: each.low - 0.5, high: each.high + 0.5 } : each));
  const bounds = fitBounds(cells, rows);
  const warps = fitWarps(await mapRows(engine, [rows], (values) => release(bounds, values).value), LEAST_GAIN);
  return {
    forward: (values) => warp(warps, release(bounds, values).value).value,
    inverse(standard) {
      const values = confine(bounds, unwarp(warps, standard));
      if (!supports.some(({ integer }) => integer)) return values;
      const isWhole = perFeature(supports.map(({ integer }) => Number(integer === true))).greater(0);
      // Negated twice, the second time by subtraction, which turns −0 into 0.
      return tf.where(isWhole, tf.sub(0, values.round().neg()), values);
    },
  };
}
