/** An ONNX graph as an expression. Each value points at its operands, so only what an output needs is written. */

export type ElementType = "float32" | "int32" | "int64" | "bool";

export interface Constant {
  readonly kind: "constant";
  readonly type: ElementType;
  readonly shape: readonly number[];
  readonly data: ArrayLike<number>;
}

export interface Input {
  readonly kind: "input";
  readonly name: string;
  readonly shape: readonly number[];
}

export type Attribute = { readonly int: number } | { readonly float: number } | { readonly ints: readonly number[] };

export interface Operation {
  readonly op: string;
  readonly inputs: readonly Value[];
  readonly attributes: Readonly<Record<string, Attribute>>;
  readonly outputs: number;
}

export interface Result {
  readonly kind: "result";
  readonly operation: Operation;
  readonly index: number;
  /** The shape of a float32 result, where an engine could not infer it. */
  readonly hint?: readonly number[];
}

export type Value = Constant | Input | Result;

/** The numbers by which ONNX knows each element type. */
export const TYPE_CODES: Record<ElementType, number> = { float32: 1, int32: 6, int64: 7, bool: 9 };

export function results(op: string, inputs: Value[], attributes: Operation["attributes"], outputs: number): Result[] {
  const operation = { op, inputs, attributes, outputs };
  return Array.from({ length: outputs }, (_, index) => ({ kind: "result", operation, index }));
}

export function node(op: string, inputs: Value[], attributes: Operation["attributes"] = {}): Result {
  return results(op, inputs, attributes, 1)[0];
}

export function number(value: number, type: ElementType = "float32"): Constant {
  return { kind: "constant", type, shape: [], data: [value] };
}

export function integers(values: readonly number[]): Constant {
  return { kind: "constant", type: "int64", shape: [values.length], data: values };
}

export function cast(value: Value, type: ElementType): Result {
  return node("Cast", [value], { to: { int: TYPE_CODES[type] } });
}
