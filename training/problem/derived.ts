import * as tf from "@tensorflow/tfjs";
import { describeError } from "../../numerics/values.ts";
import type { Schema } from "../../problem/schema.ts";
import { countValues } from "../../problem/variables.ts";
import { FLOAT32_MAX } from "../tensors/ops.ts";
import { DRAWS } from "../tensors/tracer/axes.ts";
import { trace } from "../tensors/tracer/trace.ts";

/** Parameters [D, points] with a row added for each derived quantity. */
export function withDerived({ parameters, derived }: Schema, theta: tf.Tensor): tf.Tensor {
  if (derived.length === 0) return theta;
  const points = theta.shape[1] as number;
  const lengths = parameters.map(({ length }) => length ?? 1);
  const parts = tf
    .split(theta, lengths)
    .map((part, i) => (parameters[i].length === undefined ? part.squeeze([0]) : part.transpose()));
  const named = Object.fromEntries(parameters.map(({ name }, i) => [name, parts[i]]));
  const rows = derived.map(({ name, derive }) => {
    try {
      const value = derive(named);
      if (!(value instanceof tf.Tensor) || value.size !== points) {
        throw new TypeError("It must use tensor ops, such as beta.div(gamma), and give one number per draw.");
      }
      return tf.cast(value, "float32").reshape([1, points]).clipByValue(-FLOAT32_MAX, FLOAT32_MAX);
    } catch (cause) {
      throw new Error(`The derived quantity "${name}" cannot be exported. ${describeError(cause)}`, { cause });
    }
  });
  return tf.concat([theta, ...rows]);
}

/** Refuses a derived quantity that cannot be traced, before any time is spent on simulating. */
export function checkDerived(schema: Schema): void {
  trace({ theta: [countValues(schema.parameters), DRAWS] }, ({ theta }) => ({ all: withDerived(schema, theta) }));
}
