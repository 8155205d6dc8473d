import * as tf from "@tensorflow/tfjs";
import { getColumn, type Rows } from "../../numerics/rows.ts";
import { describeError } from "../../numerics/values.ts";
import type { Schema } from "../../problem/schema.ts";
import { countValues } from "../../problem/variables.ts";
import type { Engine } from "../../runtime/engines/engine.ts";
import { mapRows } from "../tensors/map-rows.ts";
import { FLOAT32_MAX } from "../tensors/ops.ts";
import { DRAWS } from "../tensors/tracer/axes.ts";
import { trace } from "../tensors/tracer/trace.ts";
import { nameTensors } from "./user-tensors.ts";

/** Parameters [D, points] with a row added for each derived quantity, which is never rescaled. */
export function withDerived({ parameters, derived }: Schema, theta: tf.Tensor): tf.Tensor {
  if (derived.length === 0) return theta;
  const points = theta.shape[1] as number;
  const lengths = parameters.map(({ length }) => length ?? 1);
  const parts = tf
    .split(theta, lengths)
    .map((part, i) => (parameters[i].length === undefined ? part.squeeze([0]) : part.transpose()));
  const named = nameTensors(parameters, parts);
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

/** Below this, float32 loses digits, and soon gives 0. */
const FLOAT32_LEAST = 1.2e-38;

/** Refuses a derived quantity that leaves float32's range at most draws of the prior, and gives warnings of lesser doubts. */
export async function checkDerivedRange(engine: Engine, schema: Schema, theta: Rows): Promise<string[]> {
  const all = await mapRows(engine, [theta], (values) => withDerived(schema, values));
  const advice = "Write it in units that bring it near 1, or compute it from the draws.";
  return schema.derived.flatMap(({ name }, j) => {
    const sizes = getColumn(all, theta.width + j).map(Math.abs);
    const isMost = (test: (size: number) => boolean): boolean => sizes.filter(test).length > sizes.length / 2;
    const subject = `The derived quantity "${name}"`;
    if (isMost((size) => size >= Math.fround(FLOAT32_MAX) || (size > 0 && size < FLOAT32_LEAST)))
      throw new RangeError(`${subject} is beyond the range of the 32-bit floats that tensor ops compute in. ${advice}`);
    if (sizes.some((size) => size !== sizes[0]) || Number.isNaN(sizes[0])) return [];
    const doubt = "If it should vary, it is too small, or varies too little for its size, for 32-bit floats.";
    return [
      `Warning: ${subject.replace("The", "the")} is the same at ${sizes.length} draws of the prior. ${doubt} ${advice}`,
    ];
  });
}
