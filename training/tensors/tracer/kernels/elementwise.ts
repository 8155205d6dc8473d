import * as tf from "@tensorflow/tfjs";
import { cast, node, number, type Value } from "../graph.ts";
import { as, type Call, type DType, expand, type Kernel, type Traced } from "./kernel.ts";

function unary(build: (x: Value, attrs: Record<string, number>) => Value): Kernel {
  return ({ inputs: { x }, attrs }) => {
    const value = build(as(x, "float32"), attrs as Record<string, number>);
    return { value, shape: x.shape, dtype: "float32" };
  };
}

/** Where the last axis has size 1, ONNX Runtime broadcasts a rank-0 constant element by element, fifty times slower. */
function atRank(value: Value, rank: number): Value {
  return value.kind === "constant" && value.shape.length === 0 ? { ...value, shape: Array(rank).fill(1) } : value;
}

const broadcastShape = (operands: Traced[]): number[] =>
  operands.reduce<number[]>((shape, x) => tf.backend_util.assertAndGetBroadcastShape(shape, [...x.shape]), []);

/** Works on the operands before they were broadcast, and leaves any broadcast that remains for the next op. */
function broadcasting(operands: Traced[], dtype: DType, call: Call, build: (operands: Traced[]) => Value): Traced {
  const compact = operands.map((x) => x.compact ?? x);
  const shape = broadcastShape(compact);
  const value = build(compact.map((x) => ({ ...x, value: atRank(x.value, shape.length) })));
  return expand({ value, shape, dtype }, broadcastShape(operands), call.shapes);
}

function binary(build: string | ((a: Value, b: Value) => Value), types: { from?: DType; to?: DType } = {}): Kernel {
  const combine = typeof build === "string" ? (a: Value, b: Value): Value => node(build, [a, b]) : build;
  return (call) => {
    const { a, b } = call.inputs;
    const from = types.from ?? (a.dtype === "int32" && b.dtype === "int32" ? "int32" : "float32");
    return broadcasting([a, b], types.to ?? from, call, ([left, right]) => combine(as(left, from), as(right, from)));
  };
}

function isAllOnes({ value }: Traced): boolean {
  return value.kind === "constant" && Array.prototype.every.call(value.data, (element) => element === 1);
}

/** The gradient of every sum multiplies by ones, only to broadcast. */
const multiply: Kernel = (call) => {
  const { a, b } = call.inputs;
  if (a.dtype !== "float32" || !isAllOnes(b)) return binary("Mul")(call);
  return expand(a, broadcastShape([a, b]), call.shapes);
};

const square = (x: Value): Value => node("Mul", [x, x]);

const step: Kernel = ({ inputs: { x }, attrs }) => {
  const alpha = attrs.alpha as number;
  const isPositive = cast(node("Greater", [as(x, "float32"), atRank(number(0), x.shape.length)]), "float32");
  const value = alpha === 0 ? isPositive : node("Add", [node("Mul", [isPositive, number(1 - alpha)]), number(alpha)]);
  return { value, shape: x.shape, dtype: "float32" };
};

/** Kahan's correction, which keeps the digits of a small x that 1 + x rounds away. */
function log1p(x: Value): Value {
  const sum = node("Add", [x, number(1)]);
  const lost = node("Sub", [x, node("Sub", [sum, number(1)])]);
  return node("Add", [node("Log", [sum]), node("Div", [lost, node("Max", [sum, number(1e-30)])])]);
}

/** eˣ − 1 = tanh(x / 2) · (eˣ + 1), which has no cancellation near 0. */
function expm1(x: Value): Value {
  return node("Mul", [node("Tanh", [node("Mul", [x, number(0.5)])]), node("Add", [node("Exp", [x]), number(1)])]);
}

/** The results of `atan2`, by which a derived quantity is known to be an angle. */
export const ANGLES = new WeakSet<Value>();

/** ONNX has no such operator, so the first quadrant's angle is reflected. That of the origin is 0. */
function atan2(y: Value, x: Value): Value {
  const acute = node("Atan", [node("Div", [node("Abs", [y]), node("Abs", [x])])]);
  const first = node("Where", [node("Equal", [y, number(0)]), number(0), acute]);
  const upper = node("Where", [node("Less", [x, number(0)]), node("Sub", [number(Math.PI), first]), first]);
  const angle = node("Where", [node("Less", [y, number(0)]), node("Neg", [upper]), upper]);
  ANGLES.add(angle);
  return angle;
}

const SAME_NAME =
  "Abs Acos Acosh Asin Asinh Atan Atanh Ceil Cos Cosh Elu Erf Exp Floor Log Neg Reciprocal Relu Round Sigmoid Sign Sin Sinh Softplus Sqrt Tan Tanh";

export const elementwiseKernels: Record<string, Kernel> = {
  ...Object.fromEntries(SAME_NAME.split(" ").map((op) => [op, unary((x) => node(op, [x]))])),
  Square: unary(square),
  Rsqrt: unary((x) => node("Reciprocal", [node("Sqrt", [x])])),
  Log1p: unary(log1p),
  Expm1: unary(expm1),
  Step: step,
  ClipByValue: unary((x, attrs) => node("Clip", [x, number(attrs.clipValueMin), number(attrs.clipValueMax)])),
  EluGrad: (call) =>
    broadcasting([call.inputs.dy, call.inputs.y], "float32", call, ([dy, y]) =>
      node("Add", [dy.value, node("Mul", [dy.value, node("Clip", [y.value, number(-1), number(0)])])]),
    ),
  Add: binary("Add"),
  Sub: binary("Sub"),
  Multiply: multiply,
  RealDiv: binary("Div", { from: "float32" }),
  Pow: binary("Pow", { from: "float32" }),
  Atan2: binary(atan2, { from: "float32" }),
  Maximum: binary("Max"),
  Minimum: binary("Min"),
  SquaredDifference: binary((a, b) => square(node("Sub", [a, b]))),
  Equal: binary("Equal", { to: "bool" }),
  NotEqual: binary((a, b) => node("Not", [node("Equal", [a, b])]), { to: "bool" }),
  Greater: binary("Greater", { to: "bool" }),
  GreaterEqual: binary("GreaterOrEqual", { to: "bool" }),
  Less: binary("Less", { to: "bool" }),
  LessEqual: binary("LessOrEqual", { to: "bool" }),
  LogicalAnd: binary("And", { from: "bool" }),
  LogicalOr: binary("Or", { from: "bool" }),
  LogicalNot: ({ inputs: { x } }) => ({ value: node("Not", [x.value]), shape: x.shape, dtype: "bool" }),
  Select: (call) => {
    const { condition, t, e } = call.inputs;
    const dtype = t.dtype === "int32" && e.dtype === "int32" ? "int32" : "float32";
    return broadcasting([condition, t, e], dtype, call, ([test, yes, no]) =>
      node("Where", [test.value, as(yes, dtype), as(no, dtype)]),
    );
  },
  Cast: ({ inputs: { x }, attrs }) => {
    const dtype = attrs.dtype as DType;
    return dtype === x.dtype ? x : { value: as(x, dtype), shape: x.shape, dtype };
  },
};
