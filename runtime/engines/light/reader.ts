/** Reads the part of ONNX that traced graphs use, and refuses the rest. Field numbers are those of onnx.proto. */
import { PbfReader } from "pbf";

export const FLOAT = 1;
export const INT32 = 6;
const INT64 = 7;
export const BOOL = 9;

export interface Constant {
  readonly type: number;
  readonly shape: readonly number[];
  readonly bytes: Uint8Array;
}

export interface Node {
  op: string;
  readonly inputs: string[];
  readonly outputs: string[];
  /** Each is a list of whole numbers, or one. */
  readonly attributes: Map<string, number[]>;
}

export interface Graph {
  readonly nodes: Node[];
  readonly constants: Map<string, Constant>;
  /** Each input's shape, with −1 for a free axis. */
  readonly inputs: Map<string, number[]>;
  readonly outputs: string[];
}

const OPSET = 18;
/** Traced graphs stay within these limits, which bound the work that a damaged file can cause. */
export const MOST_AXES = 8;
const LONGEST_NAME = 999;
const WIDTHS: Readonly<Record<number, number>> = { [FLOAT]: 4, [INT32]: 4, [INT64]: 8, [BOOL]: 1 };

export function demand(holds: boolean, otherwise: string): asserts holds {
  if (!holds) throw new Error(otherwise);
}

class Reader {
  private readonly wire: PbfReader;
  private readonly bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.wire = new PbfReader(bytes);
  }

  /** Where the next run of bytes ends. A length that passes the end of the file is refused. */
  private end(): number {
    const end = this.wire.readVarint() + this.wire.pos;
    demand(end <= this.bytes.length, "The file is cut short.");
    return end;
  }

  /** A field that `read` does not consume is skipped. */
  fields(read: (field: number) => void, end = this.end()): void {
    const { wire } = this;
    while (wire.pos < end) {
      const key = wire.readVarint();
      const start = wire.pos;
      wire.type = key & 7;
      read(key >> 3);
      if (wire.pos === start) wire.skip(key);
    }
    demand(wire.pos === end, "A field runs past its message.");
  }

  run(): Uint8Array {
    const end = this.end();
    const start = this.wire.pos;
    this.wire.pos = end;
    return this.bytes.subarray(start, end);
  }

  /** Names are only compared with each other, so each byte may stand for a character. */
  text(): string {
    const bytes = this.run();
    demand(bytes.length <= LONGEST_NAME, "A name is too long.");
    return Reflect.apply(String.fromCharCode, undefined, bytes);
  }

  /**
   * Takes a node's leading inputs, outputs and operator, and gives where the node ends. They are most of what is read,
   * and this code runs only once, in the interpreter, so one flat loop saves milliseconds of a first answer.
   */
  names(node: Node): number {
    const { bytes } = this;
    const end = this.end();
    let at = this.wire.pos;
    while (at < end && bytes[at + 1] < 128) {
      const key = bytes[at];
      // The keys of fields 1, 2 and 4, as strings.
      if (key !== 10 && key !== 18 && key !== 34) break;
      const stop = at + 2 + bytes[at + 1];
      let name = "";
      for (at += 2; at < stop; at++) name += String.fromCharCode(bytes[at]);
      if (key === 10) node.inputs.push(name);
      else if (key === 18) node.outputs.push(name);
      else node.op = name;
    }
    this.wire.pos = at;
    return end;
  }

  integer(): number {
    return this.wire.readVarint(true);
  }

  /** One of a repeated field's values, or all of them if they are packed. */
  integers(into: number[]): void {
    if (this.wire.type !== 2) into.push(this.integer());
    else for (const end = this.end(); this.wire.pos < end; ) into.push(this.integer());
  }
}

function readNode(reader: Reader): Node {
  const node: Node = { op: "", inputs: [], outputs: [], attributes: new Map() };
  let domain = "";
  reader.fields((field) => {
    if (field === 1) node.inputs.push(reader.text());
    else if (field === 2) node.outputs.push(reader.text());
    else if (field === 4) node.op = reader.text();
    else if (field === 7) domain = reader.text();
    else if (field === 5) {
      const values: number[] = [];
      reader.fields((inner) => {
        if (inner === 1) node.attributes.set(reader.text(), values);
        else if (inner === 3 || inner === 8) reader.integers(values);
      });
    }
  }, reader.names(node));
  if (domain !== "") node.op = `${domain}.${node.op}`;
  return node;
}

function readConstant(reader: Reader): [string, Constant] {
  const shape: number[] = [];
  let [name, type, bytes]: [string, number, Uint8Array] = ["", 0, new Uint8Array()];
  reader.fields((field) => {
    if (field === 1) reader.integers(shape);
    else if (field === 2) type = reader.integer();
    else if (field === 8) name = reader.text();
    else if (field === 9) bytes = reader.run();
  });
  const count = shape.reduce((product, size) => product * size, 1);
  const isSound =
    shape.length <= MOST_AXES && shape.every((size) => size >= 0) && bytes.length === count * WIDTHS[type];
  demand(isSound, `The constant "${name}" is not raw float32, int32, int64 or bool data of its own shape.`);
  return [name, { type, shape, bytes }];
}

function readPort(reader: Reader): [string, number[]] {
  const shape: number[] = [];
  let [name, type] = ["", 0];
  const within = (wanted: number, read: (field: number) => void): void =>
    reader.fields((field) => (field === wanted ? reader.fields(read) : undefined));
  reader.fields((field) => {
    if (field === 1) name = reader.text();
    if (field !== 2) return;
    within(1, (inner) => {
      if (inner === 1) type = reader.integer();
      if (inner !== 2) return;
      reader.fields(() => {
        const axis = shape.push(-1) - 1;
        reader.fields((kind) => {
          if (kind === 1) shape[axis] = reader.integer();
        });
      });
    });
  });
  demand(type === FLOAT, `The input or output "${name}" is not float32.`);
  return [name, shape];
}

export function readGraph(bytes: Uint8Array): Graph {
  const reader = new Reader(bytes);
  const graph: Graph = { nodes: [], constants: new Map(), inputs: new Map(), outputs: [] };
  let opset: number | undefined;
  reader.fields((field) => {
    if (field === 8) {
      reader.fields((inner) => {
        if (inner === 2) opset ??= reader.integer();
      });
    }
    if (field !== 7) return;
    reader.fields((inner) => {
      if (inner === 1) graph.nodes.push(readNode(reader));
      else if (inner === 5) graph.constants.set(...readConstant(reader));
      else if (inner === 11) graph.inputs.set(...readPort(reader));
      else if (inner === 12) graph.outputs.push(readPort(reader)[0]);
    });
  }, bytes.length);
  demand(graph.outputs.length > 0, "The file holds no graph.");
  demand(opset === OPSET, `The graph uses opset ${opset}, and not ${OPSET}.`);
  return graph;
}

export function decodeIntegers({ type, bytes }: Constant): number[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const numbers: number[] = [];
  for (let at = 0; at < bytes.length; at += WIDTHS[type])
    if (type === BOOL) numbers.push(Number(bytes[at] > 0));
    else numbers.push(type === INT32 ? view.getInt32(at, true) : Number(view.getBigInt64(at, true)));
  return numbers;
}
