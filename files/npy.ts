/** NumPy's `.npy` format: numbers, booleans and text, plain or in named columns, in either byte and index order. */
import { joinBytes } from "./bytes.ts";
import type { Bytes } from "./text.ts";

export interface NpyArray {
  readonly shape: readonly number[];
  /** Set for a structured array, whose items are objects. */
  readonly names: readonly string[] | undefined;
  /** The items along the first axis, as nested lists. An array with no axes gives its one value. */
  readonly items: AsyncGenerator<unknown>;
}

interface Type {
  readonly size: number;
  read(view: DataView, at: number): unknown;
}

function decodeHalf(bits: number): number {
  const [sign, exponent, fraction] = [bits & 0x8000 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction ? Number.NaN : sign * Infinity;
  return sign * (exponent ? 2 ** (exponent - 25) * (1024 + fraction) : 2 ** -24 * fraction);
}

/** A whole number too long for a double, such as a time in nanoseconds, is kept as text. */
const fromBigInt = (n: bigint): number | string => (Number.isSafeInteger(Number(n)) ? Number(n) : String(n));

const NUMBERS: Record<string, (view: DataView, at: number, little: boolean) => number | string> = {
  b1: (view, at) => view.getUint8(at),
  u1: (view, at) => view.getUint8(at),
  i1: (view, at) => view.getInt8(at),
  u2: (view, at, little) => view.getUint16(at, little),
  i2: (view, at, little) => view.getInt16(at, little),
  u4: (view, at, little) => view.getUint32(at, little),
  i4: (view, at, little) => view.getInt32(at, little),
  u8: (view, at, little) => fromBigInt(view.getBigUint64(at, little)),
  i8: (view, at, little) => fromBigInt(view.getBigInt64(at, little)),
  f2: (view, at, little) => decodeHalf(view.getUint16(at, little)),
  f4: (view, at, little) => view.getFloat32(at, little),
  f8: (view, at, little) => view.getFloat64(at, little),
};

function parseScalarType(descr: string): Type {
  const [little, code, count] = [descr[0] !== ">", descr.slice(1), Number(descr.slice(2))];
  if (Object.hasOwn(NUMBERS, code)) {
    const read = (view: DataView, at: number): unknown => {
      const value = NUMBERS[code](view, at, little);
      return Number.isNaN(value) ? null : value;
    };
    return { size: count, read };
  }
  const unit = { U: 4, S: 1 }[code[0]];
  if (!unit || !(count > 0)) {
    const kind = code[0] === "O" ? "Python objects" : `values of type ${descr}`;
    throw new Error(`The array holds ${kind}. Save it as numbers or strings.`);
  }
  const readCode = (view: DataView, at: number): number =>
    unit === 4 ? view.getUint32(at, little) : view.getUint8(at);
  const read = (view: DataView, at: number): string =>
    Array.from({ length: count }, (_, i) => String.fromCodePoint(readCode(view, at + i * unit)))
      .join("")
      .replace(/\0+$/, "");
  return { size: unit * count, read };
}

const parseShape = (tuple: string): number[] => (tuple.match(/\d+/g) ?? []).map(Number);

/** Nested lists of `type`. `stride` is the bytes between neighbours on the first axis where that axis varies fastest. */
function nestType(type: Type, [count, ...rest]: readonly number[], stride?: number): Type {
  if (count === undefined) return type;
  const inner = nestType(type, rest, stride && stride * count);
  const read = (view: DataView, at: number): unknown[] =>
    Array.from({ length: count }, (_, i) => inner.read(view, at + i * (stride ?? inner.size)));
  return { size: count * inner.size, read };
}

function parseType(header: string): { type: Type; names: string[] | undefined } {
  const plain = /'descr':\s*'([^']+)'/.exec(header);
  if (plain) return { type: parseScalarType(plain[1]), names: undefined };
  const list = /'descr':\s*\[(.*)\]/s.exec(header)?.[1] ?? "?";
  const column = /\((?:'([^'\\]*)'|"([^"\\]*)"),\s*'([^']+)'(?:,\s*\(([\d, ]*)\))?\)/g;
  if (/[^,\s]/.test(list.replace(column, "")))
    throw new Error("The array's columns are nested or damaged. Save plain named columns.");
  let size = 0;
  const columns = [...list.matchAll(column)].map(([, single, double, descr, shape = ""]) => {
    const type = nestType(parseScalarType(descr), parseShape(shape));
    size += type.size;
    return { name: single ?? double, type, offset: size - type.size };
  });
  const read = (view: DataView, at: number): object =>
    Object.fromEntries(columns.map(({ name, type, offset }) => [name, type.read(view, at + offset)]));
  return { type: { size, read }, names: columns.map(({ name }) => name) };
}

/** Hands out a stream's bytes in pieces of any size. */
function createReader(bytes: Bytes): { take(size: number): Promise<DataView>; isDone(): Promise<boolean> } {
  const source = bytes[Symbol.asyncIterator]();
  let pending: Uint8Array = new Uint8Array();
  async function fill(size: number): Promise<boolean> {
    const parts = [pending];
    for (let total = pending.length; total < size; total += parts[parts.length - 1].length) {
      const next = await source.next();
      if (next.done) return false;
      parts.push(next.value);
    }
    if (parts.length > 1) pending = joinBytes(parts);
    return true;
  }
  return {
    async take(size) {
      if (!(await fill(size))) throw new Error("The array is cut short: it has less data than its header says.");
      const view = new DataView(pending.buffer, pending.byteOffset, size);
      pending = pending.subarray(size);
      return view;
    },
    isDone: async () => !(await fill(1)),
  };
}

export async function openNpy(bytes: Bytes): Promise<NpyArray> {
  const { take, isDone } = createReader(bytes);
  const version = (await take(8)).getUint8(6);
  const length = version === 1 ? (await take(2)).getUint16(0, true) : (await take(4)).getUint32(0, true);
  const header = new TextDecoder(version >= 3 ? "utf-8" : "latin1").decode(await take(length));
  const tuple = /'shape':\s*\(([^)]*)\)/.exec(header);
  if (!tuple) throw new Error("The array's header is damaged.");
  const shape = parseShape(tuple[1]);
  const { type, names } = parseType(header);
  if (type.size === 0 || shape.includes(0)) throw new Error("The array is empty.");

  async function* items(): AsyncGenerator<unknown> {
    if (shape.length > 1 && /'fortran_order':\s*True/.test(header)) {
      // In this order no item is whole until the last byte is there.
      const whole = nestType(type, shape, type.size);
      yield* whole.read(await take(whole.size), 0) as unknown[];
    } else {
      const item = nestType(type, shape.slice(1));
      for (let i = 0; i < (shape[0] ?? 1); i++) yield item.read(await take(item.size), 0);
    }
    if (!(await isDone()))
      throw new Error("More data follow the array. Save several arrays with numpy.savez, or stack them.");
  }
  return { shape, names, items: items() };
}

export function encodeNpyHeader(shape: readonly number[], bytesEach = 4): Uint8Array {
  const text = `{'descr': '<f${bytesEach}', 'fortran_order': False, 'shape': (${shape.join(", ")}), }`;
  const header = Buffer.from(`${`\x93NUMPY\x01\x00..${text}`.padEnd(127)}\n`, "latin1");
  header.writeUInt16LE(header.length - 10, 8);
  return header;
}
