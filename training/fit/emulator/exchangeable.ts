/**
 * The records of a set, as independent draws from a mixture of Gaussians that depends on θ:
 *
 *     p(x | θ) = Πᵢ Σₖ πₖ(θ) · N(xᵢ; μₖ(θ), Σₖ(θ))
 *
 * The network runs once for each θ, and not for each record.
 */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../../numerics/rows.ts";
import { LOG_SQRT_2PI } from "../../../numerics/special.ts";
import { guard, logSumExp } from "../../tensors/ops.ts";
import type { Weights } from "../../tensors/weights.ts";
import { type FeatureSizes, type Output, outputLayer, withoutGaps } from "./prediction.ts";
import type { Segment } from "./segments.ts";

const COMPONENTS = 4;

export function exchangeable(weights: Weights, sizes: FeatureSizes, segment: Segment): Output {
  const { columns, length } = segment;
  const apart = (i: number): number => ((2 * (i % COMPONENTS) + 1) / COMPONENTS - 1) / 2;
  const logitsOf = outputLayer(weights, sizes.narrow, COMPONENTS);
  // Within a component, each column is a regression on a 1 and the columns before it.
  const stages = range(columns).map((j) => ({
    slopesOf: outputLayer(weights, sizes.wide + sizes.linear, COMPONENTS * (j + 1), {
      bias: (i) => (i % (j + 1) === 0 ? apart(i / (j + 1) + j) : 0),
    }),
    spreadOf: outputLayer(weights, sizes.narrow, COMPONENTS),
  }));
  return (values) => {
    const n = values.shape[0];
    const observed = withoutGaps(segment, values);
    const records = tf.split(observed.value.reshape([n, columns, length]), columns, 1);
    const present = observed.present?.reshape([n, columns, length]).min(1, true);
    const earlier = range(columns).map((j) => tf.concat([records[0].onesLike(), ...records.slice(0, j)], 1));
    const each = (x: tf.Tensor): tf.Tensor => x.reshape([n, -1, 1]);
    return ({ linear, narrow, wide }) => {
      const logits = logitsOf(narrow);
      let constant = each(logits.sub(logSumExp(logits, 1).expandDims(1)).sub(columns * LOG_SQRT_2PI));
      const squares = stages.map(({ slopesOf, spreadOf }, j) => {
        const slopes = slopesOf(tf.concat([wide, linear], 1)).reshape([n, -1, j + 1]);
        const logSpread = each(guard(spreadOf(narrow), Math.log(segment.floors[j]), 4));
        constant = constant.sub(logSpread);
        const centre = j === 0 ? slopes : tf.matMul(slopes, earlier[j]);
        return records[j].sub(centre).mul(logSpread.neg().exp().mul(Math.SQRT1_2)).square();
      });
      const terms = squares.reduce((rest, square) => rest.sub(square), constant);
      return { present, logProb: logSumExp(terms.reshape([-1, COMPONENTS, length]), 1).reshape([n, -1, length]) };
    };
  };
}
