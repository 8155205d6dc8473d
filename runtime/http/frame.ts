/**
 * A reply with binary draws: a uint32 length, that many bytes of JSON, and then float32 values, all little-endian.
 * In the JSON, each list of draws is `{ "offset": …, "length": … }`, counted in values.
 */

export const FRAME_TYPE = "application/octet-stream";

export function encodeFrame(reply: unknown): Uint8Array<ArrayBuffer> {
  const columns: [Float32Array, offset: number][] = [];
  let values = 0;
  const json = JSON.stringify(reply, (_, value) => {
    if (!(value instanceof Float32Array)) return value;
    columns.push([value, values]);
    values += value.length;
    return { offset: values - value.length, length: value.length };
  });
  const text = new TextEncoder().encode(json);
  // Padded with spaces, so that the values can be viewed in place.
  const start = 4 + 4 * Math.ceil(text.length / 4);
  const bytes = new Uint8Array(start + 4 * values).fill(0x20, 4, start);
  new DataView(bytes.buffer).setUint32(0, start - 4, true);
  bytes.set(text, 4);
  const floats = new Float32Array(bytes.buffer, start);
  for (const [column, offset] of columns) floats.set(column, offset);
  return bytes;
}

export function decodeFrame(buffer: ArrayBuffer): unknown {
  const length = new DataView(buffer).getUint32(0, true);
  const floats = new Float32Array(buffer, 4 + length);
  const reply = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  const answers = reply.results?.map((result: { answer?: object }) => result.answer ?? {}) ?? [reply];
  for (const { samples = {} } of answers) {
    for (const name of Object.keys(samples))
      samples[name] = floats.subarray(samples[name].offset, samples[name].offset + samples[name].length);
  }
  return reply;
}
