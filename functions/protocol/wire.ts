/** The Open Inference Protocol's bodies: JSON, and after it any binary tensors, little-endian. */

import * as v from "valibot";
import { InputError } from "../../problem/errors.ts";
import { type Draws, isDraws } from "../../runtime/answer/restore.ts";
import { show } from "../../runtime/text.ts";
import { decodeJson } from "../bodies.ts";
import { jsonReply } from "../replies.ts";
import { MOST_ECHOED } from "../request-schemas.ts";

const LENGTH_HEADER = "Inference-Header-Content-Length";

const size = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const parameters = v.optional(v.record(v.string(), v.unknown()), {});
const schema = v.object({
  id: v.optional(v.string()),
  parameters,
  inputs: v.array(
    v.object({
      name: v.string(),
      shape: v.pipe(v.array(size), v.maxLength(3)),
      datatype: v.string(),
      parameters,
      data: v.optional(v.array(v.unknown())),
    }),
  ),
  outputs: v.optional(v.array(v.object({ name: v.string(), parameters }))),
});

export interface Tensor {
  readonly name: string;
  readonly shape: readonly number[];
  readonly data: Draws | readonly string[];
}

export interface NumericTensor {
  readonly shape: readonly number[];
  /** NaN for a gap. */
  readonly data: ArrayLike<number>;
}

export type ProtocolRequest = Omit<v.InferOutput<typeof schema>, "inputs"> & {
  readonly inputs: Map<string, NumericTensor>;
};

const ARRAYS = {
  BOOL: Uint8Array,
  UINT8: Uint8Array,
  UINT16: Uint16Array,
  UINT32: Uint32Array,
  UINT64: BigUint64Array,
  INT8: Int8Array,
  INT16: Int16Array,
  INT32: Int32Array,
  INT64: BigInt64Array,
  FP32: Float32Array,
  FP64: Float64Array,
};

function toNumber(name: string, value: unknown): number {
  if (value === null) return Number.NaN;
  if (typeof value === "number" || typeof value === "boolean") return Number(value);
  throw new InputError(name, `The data of ${show(name)} must be numbers, but hold ${show(value)}.`);
}

export function decodeRequest(body: Uint8Array, headers: Headers): ProtocolRequest {
  let at = Number(headers.get(LENGTH_HEADER) ?? body.length);
  if (!(Number.isInteger(at) && at > 0 && at <= body.length))
    throw new InputError("body", `The body is empty, or shorter than its ${LENGTH_HEADER}.`);
  const parsed = v.safeParse(schema, decodeJson(body.subarray(0, at)), { abortEarly: true });
  if (!parsed.success) {
    const [issue] = parsed.issues;
    const field = v.getDotPath(issue) ?? "body";
    throw new InputError(field, `The request is malformed at ${show(field)}: ${issue.message.slice(0, MOST_ECHOED)}.`);
  }
  const inputs = new Map<string, NumericTensor>();
  for (const { name, shape, datatype, data, parameters } of parsed.output.inputs) {
    const bytes = parameters.binary_data_size;
    const refuse = (why: string): InputError => new InputError(name, `The input ${show(name)} ${why}.`);
    if (inputs.has(name)) throw refuse("is given twice");
    if (!Object.hasOwn(ARRAYS, datatype))
      throw refuse(`has the datatype ${show(datatype)}, which is not one of ${Object.keys(ARRAYS).join(", ")}`);
    const Numbers = ARRAYS[datatype as keyof typeof ARRAYS];
    const count = shape.reduce((product, each) => product * each, 1);
    if (bytes === undefined) {
      const flat = data?.flat(2) ?? [];
      if (flat.length !== count) throw refuse(`has ${flat.length} values, but its shape needs ${count}`);
      inputs.set(name, { shape, data: flat.map((value) => toNumber(name, value)) });
      continue;
    }
    const end = at + count * Numbers.BYTES_PER_ELEMENT;
    if (bytes !== end - at || end > body.length)
      throw refuse(`needs ${end - at} bytes for its shape, which the body does not hold`);
    // Copied, because a typed array must start at a multiple of its element's size.
    const numbers: Iterable<number | bigint> = new Numbers(body.slice(at, end).buffer);
    inputs.set(name, { shape, data: Float64Array.from(numbers, Number) });
    at = end;
  }
  if (at !== body.length)
    throw new InputError("body", `The body has ${body.length - at} bytes that belong to no input.`);
  return { ...parsed.output, inputs };
}

export const nameDatatype = (data: Tensor["data"]): string =>
  data instanceof Float32Array ? "FP32" : data instanceof Float64Array ? "FP64" : "BYTES";

function encodeTensor({ data }: Tensor): Uint8Array<ArrayBuffer>[] {
  if (isDraws(data)) return [new Uint8Array(data.buffer as ArrayBuffer, data.byteOffset, data.byteLength)];
  return data.flatMap((text) => {
    const bytes = new TextEncoder().encode(text);
    return [new Uint8Array(Uint32Array.of(bytes.length).buffer), bytes];
  });
}

export async function encodeReply(head: object, outputs: (Tensor & { isBinary: boolean })[]): Promise<Response> {
  const binary = outputs.map((output) => (output.isBinary ? encodeTensor(output) : undefined));
  const described = outputs.map(({ name, shape, data }, i) => ({
    name,
    shape,
    datatype: nameDatatype(data),
    ...(binary[i]
      ? { parameters: { binary_data_size: binary[i].reduce((sum, part) => sum + part.length, 0) } }
      : { data }),
  }));
  const json = await jsonReply({ ...head, outputs: described });
  if (!binary.some(Boolean)) return json;
  const text = await json.arrayBuffer();
  const body = await new Blob([text, ...binary.flatMap((parts) => parts ?? [])]).arrayBuffer();
  const headers = { "Content-Type": "application/octet-stream", [LENGTH_HEADER]: String(text.byteLength) };
  return new Response(body, { headers });
}
