import * as tf from "@tensorflow/tfjs";
import { integers, node, number } from "../graph.ts";
import { as, type Kernel, type Traced } from "./kernel.ts";

function reduction(op: string, axisKey = "axis"): Kernel {
  return ({ inputs: { x }, attrs }) => {
    const axes = tf.util.parseAxisParam(attrs[axisKey] as number[], [...x.shape]);
    const shape = x.shape.flatMap((size, axis) => (!axes.includes(axis) ? [size] : attrs.keepDims ? [1] : []));
    const dtype = x.dtype === "float32" || op === "ReduceMean" ? "float32" : "int32";
    if (axes.length === 0) return { value: as(x, dtype), shape, dtype };
    const value = node(op, [as(x, dtype), integers(axes)], { keepdims: { int: attrs.keepDims ? 1 : 0 } });
    return { value, shape, dtype };
  };
}

function transposeIf({ value, shape }: Traced, transpose: unknown): Pick<Traced, "value" | "shape"> {
  if (!transpose) return { value, shape };
  const rank = shape.length;
  const perm = [...shape.keys()].toSpliced(rank - 2, 2, rank - 1, rank - 2);
  return { value: node("Transpose", [value], { perm: { ints: perm } }), shape: perm.map((axis) => shape[axis]) };
}

const matMul: Kernel = ({ inputs: { a, b }, attrs: { transposeA, transposeB } }) => {
  const [left, right] = [transposeIf(a, transposeA), transposeIf(b, transposeB)];
  if (left.shape.at(-1) !== right.shape.at(-2))
    throw new RangeError(`matMul: [${left.shape}] cannot multiply [${right.shape}].`);
  const batch = tf.backend_util.assertAndGetBroadcastShape(left.shape.slice(0, -2), right.shape.slice(0, -2));
  const shape = [...batch, ...left.shape.slice(-2, -1), ...right.shape.slice(-1)];
  const value =
    batch.length === 0 && (transposeA || transposeB)
      ? node("Gemm", [a.value, b.value], { transA: { int: transposeA ? 1 : 0 }, transB: { int: transposeB ? 1 : 0 } })
      : node("MatMul", [left.value, right.value]);
  return { value, shape, dtype: "float32" };
};

export const reductionKernels: Record<string, Kernel> = {
  Sum: reduction("ReduceSum"),
  Mean: reduction("ReduceMean"),
  Prod: reduction("ReduceProd"),
  Max: reduction("ReduceMax", "reductionIndices"),
  Min: reduction("ReduceMin"),
  BatchMatMul: matMul,
  Softmax: ({ inputs: { logits } }) => ({ ...logits, compact: undefined, value: node("Softmax", [logits.value]) }),
  Cumsum: ({ inputs: { x }, attrs }) => {
    const flags = { exclusive: { int: attrs.exclusive ? 1 : 0 }, reverse: { int: attrs.reverse ? 1 : 0 } };
    const value = node("CumSum", [as(x, "float32"), number(attrs.axis as number, "int64")], flags);
    return { value, shape: x.shape, dtype: "float32" };
  },
};
