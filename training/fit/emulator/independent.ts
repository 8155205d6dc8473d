/** Values that are independent given the parameters: xⱼ ~ N(mⱼ(θ), sⱼ(θ)²), on the segment's standard scale. */
import * as tf from "@tensorflow/tfjs";
import type { Layer } from "../../tensors/layers.ts";
import { detach } from "../../tensors/ops.ts";
import type { Weights } from "../../tensors/weights.ts";
import type { LinearStage } from "./linear-stage.ts";
import { byColumn, type FeatureSizes, floored, maskGaps, type Output, outputLayer, perValue } from "./prediction.ts";
import type { Segment } from "./segments.ts";

/** Spreads vary with the parameters in far fewer ways than centres do, and need less precision. */
const SPREAD_RANK = 12;

/** The log spread of each of `size` values, as a change from where it starts. */
export function createSpreadLayer(weights: Weights, { narrow }: FeatureSizes, size: number): Layer {
  const squeeze = outputLayer(weights, narrow, SPREAD_RANK, { gain: 0.3 });
  const widen = outputLayer(weights, SPREAD_RANK, size);
  const shared = outputLayer(weights, narrow, 1);
  return (h) => widen(squeeze(h)).add(shared(h));
}

export function independent(weights: Weights, sizes: FeatureSizes, segment: Segment, stage: LinearStage): Output {
  const size = segment.columns * segment.length;
  const floors = byColumn(segment, segment.floors);
  const scales = stage.scales.map((scale, j) => Math.max(scale, floors[j]));
  const centreLayer = outputLayer(weights, sizes.wide, size);
  const spreadLayer = createSpreadLayer(weights, sizes, size);
  // On a logarithmic scale, the spread of additive noise falls as the centre rises.
  const slope = segment.logUnits.some(Boolean) ? weights.declare([1, size]) : undefined;
  return (values) => {
    const observed = maskGaps(segment, values);
    const shape = [values.shape[0], -1, size];
    return ({ linear, narrow, wide }) => {
      const regression = tf.matMul(linear, tf.tensor(stage.coefficients, [sizes.linear, size]));
      const centre = regression.add(centreLayer(wide).mul(perValue(scales)));
      let logSpread = spreadLayer(narrow).add(perValue(scales.map(Math.log)));
      if (slope) {
        const offset = detach(centre).sub(perValue(stage.coefficients.subarray(0, size)));
        logSpread = logSpread.add(offset.mul(slope().mul(perValue(byColumn(segment, segment.logUnits)))));
      }
      return { ...observed, centre: centre.reshape(shape), logSpread: floored(logSpread, floors).reshape(shape) };
    };
  };
}
