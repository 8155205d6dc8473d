import type { Shapes } from "../axes.ts";
import { cast, node, type Result, type Value } from "../graph.ts";

export type DType = "float32" | "int32" | "bool";

/** What stands in for a tensor's contents while tracing. */
export interface Traced {
  readonly value: Value;
  readonly shape: readonly number[];
  readonly dtype: DType;
  /** Set where this is a mere broadcast of something smaller, which an op that broadcasts can take in its place. */
  readonly compact?: Traced;
}

export interface Call {
  /** By name. A kernel that takes a list of tensors finds them in order. */
  readonly inputs: Readonly<Record<string, Traced>>;
  readonly attrs: Readonly<Record<string, unknown>>;
  readonly shapes: Shapes;
  readonly mostOutputs: number;
}

/** Records one TensorFlow.js kernel as ONNX nodes. */
export type Kernel = (call: Call) => Traced | Traced[];

export class TraceError extends Error {
  override readonly name = "TraceError";
}

const sameShape = (a: readonly number[], b: readonly number[]): boolean => a.join() === b.join();

export function as(x: Traced, dtype: DType): Value {
  return x.dtype === dtype ? x.value : cast(x.value, dtype);
}

const withHint = (value: Result, hint: readonly number[], dtype: DType): Result =>
  dtype === "float32" ? { ...value, hint } : value;

export function expand(x: Traced, shape: readonly number[], shapes: Shapes): Traced {
  if (sameShape(x.shape, shape)) return x;
  const compact = x.compact ?? x;
  const value = withHint(node("Expand", [compact.value, shapes.exactly(shape)]), shape, x.dtype);
  return { value, shape, dtype: x.dtype, compact };
}

export function reshape(x: Traced, shape: readonly number[], shapes: Shapes): Traced {
  const { value, dtype } = x;
  if (sameShape(x.shape, shape)) return x;
  if (value.kind === "constant") return { value: { ...value, shape }, shape, dtype };
  const source = value.kind === "result" && value.operation.op === "Reshape" ? value.operation.inputs[0] : value;
  return { value: withHint(node("Reshape", [source, shapes.forReshape(shape)]), shape, dtype), shape, dtype };
}

export function requireFixed(kernel: string, size: number, shapes: Shapes): void {
  if (!shapes.isFree(size)) return;
  throw new TraceError(`The op ${kernel} cannot be traced along an axis of draws or observations, whose size varies.`);
}
