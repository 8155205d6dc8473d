import * as tf from "@tensorflow/tfjs";
import { getColumn, type Rows } from "../../numerics/rows.ts";
import { describeError } from "../../numerics/values.ts";
import type { Support } from "../../problem/priors/prior.ts";
import { checkSchema, type Schema } from "../../problem/schema.ts";
import { countValues, flatNames } from "../../problem/variables.ts";
import type { Engine } from "../../runtime/engines/engine.ts";
import { mapRows } from "../tensors/map-rows.ts";
import { FLOAT32_MAX } from "../tensors/ops.ts";
import { DRAWS } from "../tensors/tracer/axes.ts";
import { isAngle, trace } from "../tensors/tracer/trace.ts";
import { nameTensors } from "./user-tensors.ts";

const RADIANS: Support = { kind: "circle", low: -Math.PI, high: Math.PI };
/** The largest float32 under π. */
const UNDER_PI = 3.1415925;

function nameParameters({ parameters }: Schema, theta: tf.Tensor): Record<string, tf.Tensor> {
  const lengths = parameters.map(({ length }) => length ?? 1);
  const parts = tf
    .split(theta, lengths)
    .map((part, i) => (parameters[i].length === undefined ? part.squeeze([0]) : part.transpose()));
  return nameTensors(parameters, parts);
}

/** Parameters [D, points] with a row added for each element of a derived quantity, which is never rescaled. */
export function withDerived(schema: Schema, theta: tf.Tensor): tf.Tensor {
  if (schema.derived.length === 0) return theta;
  const points = theta.shape[1] as number;
  const named = nameParameters(schema, theta);
  const rows = schema.derived.map(({ name, length, support, derive }) => {
    try {
      const value = derive(named);
      if (!(value instanceof tf.Tensor) || value.size !== points * (length ?? 1))
        throw new TypeError(
          "It must use tensor ops, such as beta.div(gamma), and give one number per draw, or a vector shaped [draws, length].",
        );
      const floats = tf.cast(value, "float32");
      const largest = support ? UNDER_PI : FLOAT32_MAX;
      return (length ? floats.transpose() : floats.reshape([1, points])).clipByValue(-largest, largest);
    } catch (cause) {
      throw new Error(`The derived quantity "${name}" cannot be exported. ${describeError(cause)}`, { cause });
    }
  });
  return tf.concat([theta, ...rows]);
}

/** The schema, with the lengths of its derived vectors and the circles of its derived angles. */
export function measureDerived(schema: Schema): Schema {
  function measure(quantity: Schema["derived"][number]): typeof quantity {
    let found = quantity;
    try {
      trace({ theta: [countValues(schema.parameters), DRAWS] }, ({ theta }) => {
        const value = quantity.derive(nameParameters(schema, theta));
        const [draws, length = 1] = value.shape;
        const isVector = value.rank === 2 && draws === DRAWS && length > 1 && length % DRAWS !== 0;
        found = { ...quantity, ...(isVector && { length }), ...(isAngle(value) && { support: RADIANS }) };
        return { theta: theta.neg() };
      });
    } catch {
      // Simulating needs no derived quantity. `checkDerived` names the fault for all that does.
    }
    return found;
  }
  return schema.derived.length === 0 ? schema : checkSchema({ ...schema, derived: schema.derived.map(measure) });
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
  return flatNames(schema.derived).flatMap((name, j) => {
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
