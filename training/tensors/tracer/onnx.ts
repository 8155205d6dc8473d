import { createHash } from "node:crypto";
import protobuf from "protobufjs";
import { sizeName } from "./axes.ts";
import { type Attribute, type Constant, type Input, type Operation, TYPE_CODES, type Value } from "./graph.ts";

const OPSET = 18;
const IR_VERSION = 8;

/** The fields of the ONNX wire format that traced graphs use. */
const { root } = protobuf.parse(`
  syntax = "proto2";
  message Model { optional int64 irVersion = 1; optional string producer = 2; optional Graph graph = 7; repeated Opset opsets = 8; }
  message Opset { optional string domain = 1; optional int64 version = 2; }
  message Graph { repeated Node nodes = 1; optional string name = 2; repeated Tensor constants = 5; repeated Port inputs = 11; repeated Port outputs = 12; repeated Port values = 13; }
  message Node { repeated string inputs = 1; repeated string outputs = 2; optional string op = 4; repeated Attribute attributes = 5; }
  message Attribute { optional string name = 1; optional float float = 2; optional int64 int = 3; repeated int64 ints = 8; optional int32 kind = 20; }
  message Tensor { repeated int64 dims = 1; optional int32 type = 2; optional string name = 8; optional bytes data = 9; }
  message Port { optional string name = 1; optional Type type = 2; }
  message Type { optional TensorType tensor = 1; }
  message TensorType { optional int32 element = 1; optional Shape shape = 2; }
  message Shape { repeated Dimension dims = 1; }
  message Dimension { optional int64 size = 1; optional string name = 2; }
`);
const Model = root.lookupType("Model");

type SizeTest = (size: number) => boolean;

export interface Output {
  readonly name: string;
  /** Without it, the engine is left to find the shape. */
  readonly shape: readonly number[] | undefined;
  readonly value: Value;
}

function toBytes({ type, data }: Constant): Uint8Array {
  if (type === "bool") return Uint8Array.from(data);
  if (type === "int64") return new Uint8Array(BigInt64Array.from(Array.from(data), BigInt).buffer);
  return new Uint8Array((type === "int32" ? new Int32Array(data) : new Float32Array(data)).buffer);
}

/** `kind` is ONNX's code for a float, an integer or a list of integers. */
function encodeAttribute([name, attribute]: [string, Attribute]): object {
  return { name, ...attribute, kind: "float" in attribute ? 1 : "int" in attribute ? 2 : 7 };
}

export function encodeGraph(inputs: readonly Input[], outputs: readonly Output[], isFree: SizeTest): Uint8Array {
  const nodes: object[] = [];
  const constants: object[] = [];
  // ONNX Runtime looks through all earlier buffers for one of each result's shape. Where shapes are unknown it never
  // finds one, and a graph of a few thousand nodes then takes many seconds to open.
  const hints: Omit<Output, "value">[] = [];
  const byContent = new Map<string, string>();
  const constantNames = new Map<Constant, string>();
  const resultNames = new Map<Operation, string[]>();

  function addConstant(constant: Constant): string {
    const data = toBytes(constant);
    const key = `${constant.type} ${constant.shape} ${createHash("sha256").update(data).digest("hex")}`;
    const name = byContent.get(key) ?? `c${constants.length}`;
    if (!byContent.has(key)) constants.push({ name, dims: constant.shape, type: TYPE_CODES[constant.type], data });
    byContent.set(key, name);
    constantNames.set(constant, name);
    return name;
  }

  function findName(value: Value): string {
    if (value.kind === "input") return value.name;
    if (value.kind === "constant") return constantNames.get(value) ?? addConstant(value);
    return (resultNames.get(value.operation) as string[])[value.index];
  }

  /** Depth first with a stack of its own, because an unrolled sampler is deeper than the call stack. */
  function write(target: Value): void {
    const isPending = (value: Value): boolean => value.kind === "result" && !resultNames.has(value.operation);
    const stack = [target];
    for (let value = stack.pop(); value; value = stack.pop()) {
      if (value.kind !== "result" || !isPending(value)) continue;
      const { op, inputs: operands, outputs: count } = value.operation;
      const pending = operands.filter(isPending);
      if (pending.length > 0) {
        stack.push(value, ...pending.reverse());
        continue;
      }
      const names = Array.from({ length: count }, (_, i) => `v${nodes.length}${count > 1 ? `_${i}` : ""}`);
      resultNames.set(value.operation, names);
      if (value.hint?.some(isFree)) hints.push({ name: names[0], shape: value.hint });
      const attributes = Object.entries(value.operation.attributes).map(encodeAttribute);
      nodes.push({ op, inputs: operands.map(findName), outputs: names, attributes });
    }
  }

  for (const { name, value } of outputs) {
    write(value);
    nodes.push({ op: "Identity", inputs: [findName(value)], outputs: [name] });
  }
  const toPort = ({ name, shape }: Omit<Output, "value">): object => {
    const dims = shape?.map((size) => (isFree(size) ? { name: sizeName(size) } : { size }));
    return { name, type: { tensor: { element: TYPE_CODES.float32, shape: dims && { dims } } } };
  };
  const ports = { inputs: inputs.map(toPort), outputs: outputs.map(toPort), values: hints.map(toPort) };
  const graph = { name: "posterity", nodes, constants, ...ports };
  const model = { irVersion: IR_VERSION, producer: "posterity", opsets: [{ domain: "", version: OPSET }], graph };
  return new Uint8Array(Model.encode(model).finish());
}
