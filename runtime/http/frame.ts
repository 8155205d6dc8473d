/**
 * A reply with binary draws: a uint32 length, that many bytes of JSON, and then float32 values, all little-endian.
 * In the JSON, each list of draws is `{ "offset": …, "length": … }`, counted in values. The draws of a rescaled
 * quantity also have `"type": "float64"`, and each of them takes the room of two values.
 */

import { type Draws, isDraws } from "../answer/restore.ts";

export const FRAME_TYPE = "application/octet-stream";

export function encodeFrame(reply: unknown): Uint8Array<ArrayBuffer> {
  const columns: [Draws, offset: number][] = [];
  let values = 0;
  const json = JSON.stringify(reply, (_, value) => {
    if (!isDraws(value)) return value;
    const offset = values;
    columns.push([value, offset]);
    values += value.byteLength / 4;
    return { offset, length: value.length, type: value instanceof Float64Array ? "float64" : undefined };
  });
  const text = new TextEncoder().encode(json);
  // Padded with spaces, so that the values can be viewed in place.
  const start = 4 + 4 * Math.ceil(text.length / 4);
  const bytes = new Uint8Array(start + 4 * values).fill(0x20, 4, start);
  new DataView(bytes.buffer).setUint32(0, start - 4, true);
  bytes.set(text, 4);
  for (const [{ buffer, byteOffset, byteLength }, offset] of columns)
    bytes.set(new Uint8Array(buffer, byteOffset, byteLength), start + 4 * offset);
  return bytes;
}

export function decodeFrame(buffer: ArrayBuffer): unknown {
  const length = new DataView(buffer).getUint32(0, true);
  const floats = new Float32Array(buffer, 4 + length);
  const reply = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  const answers = reply.results?.map((result: { answer?: object }) => result.answer ?? {}) ?? [reply];
  for (const { samples = {} } of answers) {
    for (const name of Object.keys(samples)) {
      const { offset, length: count, type } = samples[name];
      // Float64 values are copied, since a view of them must start at a multiple of 8 bytes.
      const at = floats.byteOffset + 4 * offset;
      samples[name] =
        type === "float64"
          ? new Float64Array(buffer.slice(at, at + 8 * count))
          : floats.subarray(offset, offset + count);
    }
  }
  return reply;
}
