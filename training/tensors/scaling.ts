import * as tf from "@tensorflow/tfjs";
import type { Rows } from "../../numerics/rows.ts";
import type { Variable } from "../../problem/variables.ts";
import { type AsinhTransform, applyTransforms, fitTransforms, invertTransforms } from "./asinh.ts";
import { perFeature } from "./ops.ts";

export interface Scaled {
  /** On a standard scale, with 0 in each gap. */
  readonly scaled: tf.Tensor;
  /** The same, clipped to near the range that was simulated. */
  readonly clipped: tf.Tensor;
  /** 1 for a value and 0 for a gap. Absent where there can be no gaps. */
  readonly present?: tf.Tensor;
  /** A network's input: the clipped values, and then a row of −1 at the gaps for each column that may have some. */
  readonly networkInput: tf.Tensor;
}

/** Takes raw values [columns, points], with NaN in the gaps. */
export interface Scaling {
  (x: tf.Tensor): Scaled;
  inverse(scaled: tf.Tensor): tf.Tensor;
}

/** Nats per value that a curved transform must gain over the linear one. */
const LEAST_GAIN = 0.05;
/** How far past the simulated range, as a share of it, the networks are asked to extrapolate. */
const MARGIN = 0.1;
/** No scaled value is larger than this, so that its powers stay within float32. */
export const SCALED_LIMIT = 1e6;

export const fitColumnTransforms = (rows: Rows): AsinhTransform[] => fitTransforms(rows, LEAST_GAIN);

/** For columns that have no gaps. */
export const fitScaling = (rows: Rows): Scaling => createScaling(fitColumnTransforms(rows));

/** Each of the first `columns` that is optional gets a row that marks its gaps. `isPadded` allows NaN in the others too. */
export function createScaling(
  transforms: readonly AsinhTransform[],
  columns: readonly Variable[] = [],
  isPadded = false,
): Scaling {
  const marked = [...columns.keys()].filter((j) => columns[j].optional);
  const scaleAndClip = (x: tf.Tensor): tf.Tensor[] => {
    const scaled = applyTransforms(transforms, x).value.clipByValue(-SCALED_LIMIT, SCALED_LIMIT);
    const floor = perFeature(transforms.map(({ low, high }) => low - MARGIN * (high - low)));
    const ceiling = perFeature(transforms.map(({ low, high }) => high + MARGIN * (high - low)));
    return [scaled, scaled.maximum(floor).minimum(ceiling)];
  };
  const forward = (x: tf.Tensor): Scaled => {
    if (marked.length === 0 && !isPadded) {
      const [scaled, clipped] = scaleAndClip(x);
      return { scaled, clipped, networkInput: clipped };
    }
    const isValue = x.equal(x);
    const present = tf.cast(isValue, "float32");
    const [scaled, clipped] = scaleAndClip(tf.where(isValue, x, 0)).map((values) => values.mul(present));
    const flagged = marked.length > 0 ? tf.concat([clipped, tf.gather(present, marked).sub(1)]) : clipped;
    return { scaled, clipped, present, networkInput: flagged };
  };
  return Object.assign(forward, { inverse: (scaled: tf.Tensor) => invertTransforms(transforms, scaled) });
}
