import * as tf from "@tensorflow/tfjs";
import { perFeature } from "../network/ops.ts";
import type { Rows } from "../rows.ts";
import { fitWarps, unwarp, warp } from "./warp.ts";

export interface Scaled {
  /** On a standard scale, with 0 in each gap. */
  readonly scaled: tf.Tensor;
  /** The same, kept near the range that was simulated. */
  readonly held: tf.Tensor;
  /** 1 for a value and 0 for a gap. Absent where there can be no gaps. */
  readonly present?: tf.Tensor;
  /** What a network is shown: `held`, and then a row of −1 at the gaps for each column that may have some. */
  readonly shown: tf.Tensor;
}

/** Takes raw values [columns, points], with NaN in the gaps. */
export interface Scaling {
  (x: tf.Tensor): Scaled;
  inverse(scaled: tf.Tensor): tf.Tensor;
}

/** Nats per value that a curved warp must gain. */
const LEAST_GAIN = 0.05;
/** How far past the simulated range, as a share of it, the networks are asked to extrapolate. */
const MARGIN = 0.1;
export const FARTHEST = 1e6;

/** `optional` says which columns get a row that marks their gaps. `isPadded` allows NaN in the others too. */
export function fitScaling(rows: Rows, optional: readonly boolean[], isPadded = false): Scaling {
  const warps = fitWarps(rows, LEAST_GAIN);
  const marked = [...optional.keys()].filter((j) => optional[j]);
  const bothOf = (x: tf.Tensor): tf.Tensor[] => {
    const scaled = warp(warps, x).value.clipByValue(-FARTHEST, FARTHEST);
    const floor = perFeature(warps.map(({ low, high }) => low - MARGIN * (high - low)));
    const ceiling = perFeature(warps.map(({ low, high }) => high + MARGIN * (high - low)));
    return [scaled, scaled.maximum(floor).minimum(ceiling)];
  };
  const forward = (x: tf.Tensor): Scaled => {
    if (marked.length === 0 && !isPadded) {
      const [scaled, held] = bothOf(x);
      return { scaled, held, shown: held };
    }
    const isValue = x.equal(x);
    const present = tf.cast(isValue, "float32");
    const [scaled, held] = bothOf(tf.where(isValue, x, 0)).map((values) => values.mul(present));
    return {
      scaled,
      held,
      present,
      shown: marked.length > 0 ? tf.concat([held, tf.gather(present, marked).sub(1)]) : held,
    };
  };
  return Object.assign(forward, { inverse: (scaled: tf.Tensor) => unwarp(warps, scaled) });
}
