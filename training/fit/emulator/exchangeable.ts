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
import { guardedClip, logSumExp } from "../../tensors/ops.ts";
import type { Weights } from "../../tensors/weights.ts";
import { type FeatureSizes, maskGaps, type Output, outputLayer } from "./prediction.ts";
import type { Segment } from "./segments.ts";

const COMPONENTS = 4;
/** Keeps a spread finite. Values are standardised, so none should come near it. */
const LARGEST_LOG_SPREAD = 4;

export function exchangeable(weights: Weights, sizes: FeatureSizes, segment: Segment): Output {
  const { columns, length } = segment;
  const initialMean = (i: number): number => ((2 * (i % COMPONENTS) + 1) / COMPONENTS - 1) / 2;
  const logitsLayer = outputLayer(weights, sizes.narrow, COMPONENTS);
  // Within a component, each column is a regression on a 1 and the columns before it.
  const stages = range(columns).map((j) => ({
    slopesLayer: outputLayer(weights, sizes.wide + sizes.linear, COMPONENTS * (j + 1), {
      bias: (i) => (i % (j + 1) === 0 ? initialMean(i / (j + 1) + j) : 0),
    }),
    logSpreadLayer: outputLayer(weights, sizes.narrow, COMPONENTS),
  }));
  return (values) => {
    const n = values.shape[0];
    const observed = maskGaps(segment, values);
    const records = tf.split(observed.value.reshape([n, columns, length]), columns, 1);
    const present = observed.present?.reshape([n, columns, length]).min(1, true);
    const earlier = range(columns).map((j) => tf.concat([records[0].onesLike(), ...records.slice(0, j)], 1));
    const perComponent = (x: tf.Tensor): tf.Tensor => x.reshape([n, -1, 1]);
    return ({ linear, narrow, wide }) => {
      const logits = logitsLayer(narrow);
      let constant = perComponent(logits.sub(logSumExp(logits, 1).expandDims(1)).sub(columns * LOG_SQRT_2PI));
      const squares = stages.map(({ slopesLayer, logSpreadLayer }, j) => {
        const slopes = slopesLayer(tf.concat([wide, linear], 1)).reshape([n, -1, j + 1]);
        const logSpread = perComponent(
          guardedClip(logSpreadLayer(narrow), Math.log(segment.floors[j]), LARGEST_LOG_SPREAD),
        );
        constant = constant.sub(logSpread);
        const centre = j === 0 ? slopes : tf.matMul(slopes, earlier[j]);
        return records[j].sub(centre).mul(logSpread.neg().exp().mul(Math.SQRT1_2)).square();
      });
      const terms = squares.reduce((rest, square) => rest.sub(square), constant);
      return { present, logProb: logSumExp(terms.reshape([-1, COMPONENTS, length]), 1).reshape([n, -1, length]) };
    };
  };
}
