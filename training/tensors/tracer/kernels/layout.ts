import * as tf from "@tensorflow/tfjs";
import { integers, node, number, results } from "../graph.ts";
import { as, type Call, type DType, expand, type Kernel, requireFixed, reshape, type Traced } from "./kernel.ts";

const parseAxis = (axis: unknown, rank: number): number => ((axis as number) + rank) % rank;

function fill(value: number, shape: readonly number[], dtype: DType, { shapes }: Call): Traced {
  return expand({ value: number(value, dtype), shape: [], dtype }, shape, shapes);
}

function concat(parts: Traced[], axis: number, { shapes }: Call): Traced {
  for (const part of parts) requireFixed("Concat", part.shape[axis], shapes);
  const size = parts.reduce((sum, part) => sum + part.shape[axis], 0);
  const values = parts.map(({ value }) => value);
  const { shape, dtype } = parts[0];
  return { value: node("Concat", values, { axis: { int: axis } }), shape: shape.with(axis, size), dtype };
}

function split(x: Traced, sizes: number[], axis: number, call: Call): Traced[] {
  requireFixed("Split", x.shape[axis], call.shapes);
  if (sizes.length === 1) return [x];
  if (sizes.length > call.mostOutputs) {
    const halves = [sizes.slice(0, sizes.length >> 1), sizes.slice(sizes.length >> 1)];
    const totals = halves.map((half) => half.reduce((sum, size) => sum + size));
    return split(x, totals, axis, call).flatMap((half, k) => split(half, halves[k], axis, call));
  }
  const values = results("Split", [x.value, integers(sizes)], { axis: { int: axis } }, sizes.length);
  return values.map((value, i) => ({ value, shape: x.shape.with(axis, sizes[i]), dtype: x.dtype }));
}

export const layoutKernels: Record<string, Kernel> = {
  Identity: ({ inputs: { x } }) => x,
  Fill: (call) => {
    const { value, shape, dtype } = call.attrs;
    return fill(value as number, shape as number[], (dtype as DType | undefined) ?? "float32", call);
  },
  ZerosLike: (call) => fill(0, call.inputs.x.shape, call.inputs.x.dtype, call),
  OnesLike: (call) => fill(1, call.inputs.x.shape, call.inputs.x.dtype, call),
  Reshape: ({ inputs: { x }, attrs, shapes }) => {
    const size = tf.util.sizeFromShape([...x.shape]);
    return reshape(x, tf.util.inferFromImplicitShape(attrs.shape as number[], size), shapes);
  },
  ExpandDims: ({ inputs: { input }, attrs, shapes }) =>
    reshape(input, input.shape.toSpliced(parseAxis(attrs.dim, input.shape.length + 1), 0, 1), shapes),
  Transpose: ({ inputs: { x }, attrs }) => {
    const perm = attrs.perm as number[];
    const shape = perm.map((axis) => x.shape[axis]);
    return { value: node("Transpose", [x.value], { perm: { ints: perm } }), shape, dtype: x.dtype };
  },
  Tile: ({ inputs: { x }, attrs, shapes }) => {
    const reps = attrs.reps as number[];
    const shape = x.shape.map((size, axis) => size * reps[axis]);
    if (reps.every((times, axis) => times === 1 || x.shape[axis] === 1)) return expand(x, shape, shapes);
    return { value: node("Tile", [x.value, shapes.exactly(reps)]), shape, dtype: x.dtype };
  },
  Concat: (call) => {
    const parts = Object.values(call.inputs);
    return concat(parts, parseAxis(call.attrs.axis, parts[0].shape.length), call);
  },
  Pack: (call) => {
    const parts = Object.values(call.inputs);
    const axis = parseAxis(call.attrs.axis, parts[0].shape.length + 1);
    const widened = parts.map((part) => reshape(part, part.shape.toSpliced(axis, 0, 1), call.shapes));
    return concat(widened, axis, call);
  },
  SplitV: (call) => {
    const { x } = call.inputs;
    const axis = parseAxis(call.attrs.axis, x.shape.length);
    const sizes = tf.backend_util.prepareSplitSize(x as never, call.attrs.numOrSizeSplits as number[] | number, axis);
    return split(x, sizes, axis, call);
  },
  Unpack: (call) => {
    const x = call.inputs.value;
    const axis = parseAxis(call.attrs.axis, x.shape.length);
    const parts = split(x, Array(x.shape[axis]).fill(1), axis, call);
    return parts.map((part) => reshape(part, x.shape.toSpliced(axis, 1), call.shapes));
  },
  Slice: ({ inputs: { x }, attrs, shapes }) => {
    const [begin, shape] = tf.slice_util.parseSliceParams(x as never, attrs.begin as number[], attrs.size as number[]);
    tf.slice_util.assertParamsValid(x as never, begin, shape);
    const axes = [...shape.keys()].filter((axis) => shape[axis] !== x.shape[axis]);
    if (axes.length === 0) return x;
    for (const axis of axes) requireFixed("Slice", x.shape[axis], shapes);
    const limits = [axes.map((axis) => begin[axis]), axes.map((axis) => begin[axis] + shape[axis]), axes];
    return { value: node("Slice", [x.value, ...limits.map(integers)]), shape, dtype: x.dtype };
  },
  PadV2: ({ inputs: { x }, attrs, shapes }) => {
    const paddings = attrs.paddings as [number, number][];
    const shape = x.shape.map((size, axis) => size + paddings[axis][0] + paddings[axis][1]);
    for (const [axis, size] of x.shape.entries()) if (size !== shape[axis]) requireFixed("Pad", size, shapes);
    const pads = integers([...paddings.map(([before]) => before), ...paddings.map(([, after]) => after)]);
    const value = node("Pad", [x.value, pads, number(attrs.constantValue as number, x.dtype)]);
    return { value, shape, dtype: x.dtype };
  },
  // Not one of TensorFlow.js's own. See `padTo`.
  PadTo: ({ inputs: { x }, attrs }) => {
    const { axis, size } = attrs as Record<"axis" | "size", number>;
    const pads = integers([...x.shape.map(() => 0), ...x.shape.map((_, k) => (k === axis ? size : 0))]);
    const padded = node("Pad", [x.value, pads, number(0, x.dtype)]);
    const value = node("Slice", [padded, ...[[0], [size], [axis]].map(integers)]);
    return { value, shape: x.shape.with(axis, size), dtype: x.dtype };
  },
  GatherV2: ({ inputs: { x, indices }, attrs, shapes }) => {
    if (attrs.batchDims) throw new RangeError("The op Gather cannot be traced with batchDims.");
    const axis = parseAxis(attrs.axis, x.shape.length);
    if (indices.value.kind === "constant") requireFixed("Gather", x.shape[axis], shapes);
    const value = node("Gather", [x.value, as(indices, "int32")], { axis: { int: axis } });
    return { value, shape: x.shape.toSpliced(axis, 1, ...indices.shape), dtype: x.dtype };
  },
};
