/** The user's tensor functions are written in the user's units, so a graph restores what it hands them. */

import * as tf from "@tensorflow/tfjs";
import type { Variable } from "../../problem/variables.ts";

/** A vector's elements lie on the last axis. */
function restoreTensor({ rescaling }: Variable, values: tf.Tensor): tf.Tensor {
  return rescaling ? values.mul(tf.tensor(rescaling.scale)).add(tf.tensor(rescaling.offset)) : values;
}

function refuseReading({ name, rescaling }: Variable, prefix: string): never {
  const hasOffset = rescaling?.offset.some((offset) => offset !== 0);
  const [fault, advice] = hasOffset
    ? ["varies too little for its size", "Subtract a fixed offset from it"]
    : ["is too small or too large", "Declare it in units that bring it near 1"];
  throw new RangeError(
    `It reads "${prefix}${name}", which ${fault} for the 32-bit floats that tensor ops compute in. ${advice}, or do without this function.`,
  );
}

/** Tensors by name. One that float32 cannot hold is refused only if it is read, since a function may not need it. */
export function nameTensors(
  variables: readonly Variable[],
  tensors: readonly tf.Tensor[],
  prefix = "",
): Record<string, tf.Tensor> {
  const descriptors = variables.map((variable, i) => {
    const access = variable.rescaling?.beyondFloat32
      ? { get: () => refuseReading(variable, prefix) }
      : { value: restoreTensor(variable, tensors[i]), writable: true };
    return [variable.name, { enumerable: true, configurable: true, ...access }];
  });
  return Object.defineProperties({}, Object.fromEntries(descriptors));
}
